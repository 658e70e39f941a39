// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/quantity.h"

#define DIGITS	    "0123456789"
#define MOST_DIGITS 15
#define KIBI	    1024.0

static const struct unit units[] = {
	{ DIMENSION_TIME, 1, "microseconds", " us µs usec microsecond " },
	{ DIMENSION_TIME, 1e3, "milliseconds", " ms msec msecs millisecond " },
	{ DIMENSION_TIME, 1e6, "seconds", " s sec secs second " },
	{ DIMENSION_TIME, 60e6, "minutes", " m min mins minute " },
	{ DIMENSION_TIME, 3600e6, "hours", " h hr hrs hour " },
	{ DIMENSION_TIME, 86400e6, "days", " d day " },
	{ DIMENSION_TIME, 604800e6, "weeks", " w week " },
	{ DIMENSION_RATE, 1e3, "kbit/s", " k kb kbit kbits kbps kb/s " },
	{ DIMENSION_RATE, 1e6, "Mbit/s", " m mb mbit mbits mbps mb/s " },
	{ DIMENSION_RATE, 1e9, "Gbit/s", " g gb gbit gbits gbps gb/s " },
	{ DIMENSION_RATE, 1e12, "Tbit/s", " t tb tbit tbits tbps tb/s " },
	{ DIMENSION_VOLUME, 1e3, "kB", " k kbyte kbytes " },
	{ DIMENSION_VOLUME, 1e6, "MB", " m mbyte mbytes " },
	{ DIMENSION_VOLUME, 1e9, "GB", " g gbyte gbytes " },
	{ DIMENSION_VOLUME, 1e12, "TB", " t tbyte tbytes " },
	{ DIMENSION_VOLUME, KIBI, "KiB", " ki " },
	{ DIMENSION_VOLUME, (KIBI * KIBI), "MiB", " mi " },
	{ DIMENSION_VOLUME, (KIBI * KIBI * KIBI), "GiB", " gi " },
	{ DIMENSION_VOLUME, (KIBI * KIBI * KIBI * KIBI), "TiB", " ti " },
	{ DIMENSION_PERCENT, 1, "percent", " % " },
};

const struct unit *unit_of_help(const char *help)
{
	for (size_t i = 0; help && i < array_size(units); i++) {
		size_t length = strlen(units[i].name);

		if (units[i].dimension != DIMENSION_VOLUME &&
		    !strncasecmp(help, units[i].name, length) && strchr(" ;,", help[length]))
			return &units[i];
	}
	return NULL;
}

const char *units_allowed(enum dimension dimension)
{
	static const char *const phrases[] = {
		[DIMENSION_TIME] = "us, ms, s, min, h, d or w",
		[DIMENSION_RATE] = "kbit, Mbit or Gbit",
		[DIMENSION_VOLUME] = "kB, MB, GB, TB, KiB, MiB, GiB or TiB",
		[DIMENSION_PERCENT] = "%",
	};

	return phrases[dimension];
}

/* "300MB" and "300MB/s" say bytes, yet whoever types them for a line often means bits. */
static bool says_bytes(const char *text)
{
	return text[0] && text[1] == 'B' && strncasecmp(text + 1, "bit", 3) != 0;
}

static const struct unit *unit_named(enum dimension dimension, const char *text)
{
	char padded[24];

	if (strlen(text) > sizeof(padded) - 3 || (dimension == DIMENSION_RATE && says_bytes(text)))
		return NULL;
	snprintf(padded, sizeof(padded), " %s ", text);
	for (size_t i = 0; i < array_size(units); i++)
		if (units[i].dimension == dimension &&
		    (!strcasecmp(text, units[i].name) || strcasestr(units[i].spellings, padded)))
			return &units[i];
	return NULL;
}

/* Returns the number's length, or 0. */
static size_t read_number(const char *text, double *number)
{
	size_t whole = strspn(text, DIGITS), fraction = 0;
	double digits = 0, scale = 1;

	if (text[whole] == '.' || text[whole] == ',')
		fraction = strspn(text + whole + 1, DIGITS);
	/* "1,500" is one and a half to some people, and fifteen hundred to others. */
	if (whole + fraction > MOST_DIGITS || (text[whole] == ',' && fraction == 3))
		return 0;
	for (size_t i = 0; i < whole; i++)
		digits = digits * 10 + (text[i] - '0');
	for (size_t i = 0; i < fraction; i++) {
		digits = digits * 10 + (text[whole + 1 + i] - '0');
		scale *= 10;
	}
	*number = digits / scale;
	return whole + (fraction ? fraction + 1 : 0);
}

int quantity_read(struct quantity *quantity, enum dimension dimension, const char *word,
		  const char *next)
{
	size_t length = read_number(word, &quantity->number);

	if (!length)
		return 0;
	if (word[length]) {
		quantity->unit = unit_named(dimension, word + length);
		return quantity->unit ? 1 : 0;
	}
	quantity->unit = next ? unit_named(dimension, next) : NULL;
	return quantity->unit ? 2 : 1;
}
