# SPDX-License-Identifier: GPL-2.0-or-later
"""What the first release promised, and the means to compare a later one with it."""
