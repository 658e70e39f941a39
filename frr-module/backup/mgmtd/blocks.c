// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(backup, BRAID_BACKUP_NODE(0), BRAID_NODE, "braid-backup", "backup VIEW",
      "A backup RIB, fed by side BGP sessions\nThe name of its BGP view\n");
BLOCK(customer, BRAID_BACKUP_NODE(1), BRAID_BACKUP_NODE(0), "braid-backup-customer",
      "customer (1-4294967295)", "A network that may ask for backup service\nIts AS number\n");
