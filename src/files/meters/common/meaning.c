#include "files/meters/common/meaning.h"

#include <string.h>

/* Words count only whole. Parts count anywhere, since some languages run their words together. */
typedef struct {
    const char *words, *parts;
} vocabulary;

static const vocabulary
    other = {"gas therm therms ccf m3 cost costs price prices prijs prix kvar kvarh var varh kva "
             "kvah va "
             "co2 carbon capacity forecast predicted prediction prognose budget previous last max "
             "maximum minimum blind",
             "reactive blindl blinda blinde apparent kosten preis emission irradia"},
    /* These are other things unless a unit says that they are power or energy. */
    unitless =
        {"tariff rate charge charges temp voltage volt volts current amp amps ampere intensity "
         "hz pf factor water wind soc quality status flag estimated note notes comment postcode "
         "zip index row unnamed offset id n no nr lat lon duration step period year month day "
         "week weekday hour minute time date datetime timestamp start end from to epoch unix",
         "temperatur spannung frequen humidity m\u00b3"},
    exported = {"export exports exported returned injection injected injectie sold fit surplus "
                "excedentes oddanie",
                "feedin togrid fedin einspeis teruglever immissione vertido"},
    generated = {"gg gen generation generated produced production solar pv yield opwek",
                 "erzeug produzione produktion productie photovolt"},
    imported = {"import imports imported offtake afname levering purchased bought",
                "bezug fromgrid soutirage prelievo gridconsum gridusage"},
    consumed = {"gc cl load demand use used usage mains",
                "consum consom verbrauch verbruik forbrug forbruk f\u00f6rbrukning kulutus"},
    tariff =
        {"t1 t2 t3 t4 tariff tarif tarief peak offpeak shoulder day night ht nt hp hc dal piek "
         "normaal dag nacht tag",
         "hochtarif niedertarif"},
    circuit = {"l1 l2 l3 phase fase gc cl general", "controlled"},
    appliance =
        {"battery ev charger car heat heater heating pump hvac ac air kitchen oven stove fridge "
         "light lights lighting dryer washer laundry pool boiler water sub circuit ct clamp "
         "self grid received garage office barn shed cellar basement bedroom bathroom living room "
         "upstairs downstairs powerwall inverter plug tv",
         "submeter heatpump wallbox eigenverbrauch w\u00e4rmepumpe batterie dishwash refrigerat "
         "furnace sockets lieferung"},
    total = {"total totals sum summe gesamt totaal mean average avg aggregate all", ""},
    counter = {"cumulative counter index lifetime",
               "z\u00e4hlerstand zaehlerstand meterstand meterreading"};

#define PLAIN_WORDS                                                                                \
    "kw kwh w wh mw mwh k watt watts energy power active real electric electrical electricity "    \
    "value values amount quantity volume reading readings interval delivered total in per half "   \
    "hour "                                                                                        \
    "hh h of the wert energie leistung wirkleistung strom menge puissance valeur waarde "          \
    "cumulative "                                                                                  \
    "counter index l1 l2 l3 phase t1 t2 t3 t4 tariff peak off offpeak shoulder day night ht nt"

static bool speaks(const char *name, vocabulary v) {
    return gl_has_word(name, v.words) || gl_has_part(name, v.parts);
}

/* The registers of the IEC's OBIS codes: 1.8.0 is all import, 2.8.1 the export at tariff 1. */
static bool read_obis(const char *name, gl_sense *sense) {
    for (const char *c = name; (c = strpbrk(c, "12")); c++) {
        const bool alone = c == name || (!gl_is_digit(c[-1]) && c[-1] != '.');
        const char *rest = strncmp(c + 1, ".8.", 3) == 0    ? c + 4
                           : strncmp(c + 1, ".29.", 4) == 0 ? c + 5
                                                            : "";
        if (!alone || !gl_is_digit(*rest))
            continue;
        *sense = (gl_sense){*c == '1' ? GL_IMPORT : GL_EXPORT, *rest == '0' ? GL_WHOLE : GL_TARIFF,
                            *rest == '0', c[2] == '8'};
        return true;
    }
    return false;
}

static gl_meaning direction_of(const char *name, gl_share_of_home *share) {
    const bool in = speaks(name, imported), out = speaks(name, exported);
    const bool used = speaks(name, consumed), made = speaks(name, generated);
    if (out && !in && !used)
        return GL_EXPORT;
    if (gl_has_word(name, "net netload netto") || (in && out))
        return made && !used ? GL_GENERATION : GL_NET;
    if (used && (made || out)) {
        *share = GL_APPLIANCE;
        return GL_UNKNOWN;
    }
    return in ? GL_IMPORT : made ? GL_GENERATION : used ? GL_LOAD : GL_UNKNOWN;
}

gl_sense gl_sense_of(const char *name, bool codes) {
    char rest[GL_LONGEST_NAME];
    gl_sense sense = {.total = speaks(name, total), .counter = speaks(name, counter)};
    if (read_obis(name, &sense))
        return sense;
    if (codes && gl_is_letter(name[0]) && gl_is_digit(name[1]) && !name[2] &&
        strchr("ebqk", gl_lower(*name))) {
        sense.meaning = gl_lower(*name) == 'e'   ? GL_IMPORT
                        : gl_lower(*name) == 'b' ? GL_EXPORT
                                                 : GL_OTHER;
        sense.share = GL_CIRCUIT;
        return sense;
    }
    sense.share = speaks(name, circuit) ? GL_CIRCUIT : speaks(name, tariff) ? GL_TARIFF : GL_WHOLE;
    sense.meaning = direction_of(name, &sense.share);
    const bool vague = sense.meaning == GL_UNKNOWN;
    const bool plain = !*gl_without_words(name, PLAIN_WORDS, rest);
    if (gl_is_rate(name) || speaks(name, other) ||
        (vague && !gl_unit_in(name) && !gl_has_word(name, "power energy") &&
         speaks(name, unitless)) ||
        (!gl_unit_in(name) && (strstr(name, "(V)") || strstr(name, "(A)") || strstr(name, "[V]") ||
                               strstr(name, "[A]")))) {
        sense.meaning = GL_OTHER;
    } else if ((vague || (sense.meaning == GL_LOAD && !gl_has_word(name, "grid")) ||
                gl_has_word(name, "battery")) &&
               speaks(name, appliance) && sense.share != GL_CIRCUIT) {
        sense.meaning = GL_UNKNOWN;
        sense.share = GL_APPLIANCE;
    } else if (vague && sense.share != GL_APPLIANCE && (plain || sense.share == GL_CIRCUIT)) {
        sense.meaning = GL_PLAIN;
    }
    return sense;
}

gl_sense gl_sense_of_both(gl_sense column, gl_sense channel, bool several) {
    const bool tariff_alone = channel.share == GL_TARIFF && channel.meaning != GL_UNKNOWN &&
                              (channel.meaning == GL_OTHER || channel.meaning == GL_PLAIN);
    gl_sense both = {channel.meaning, channel.share != GL_WHOLE ? channel.share : column.share,
                     column.total || channel.total, column.counter || channel.counter};
    const bool directed = column.meaning >= GL_IMPORT && channel.meaning == GL_LOAD;
    if (column.meaning == GL_OTHER || directed || tariff_alone || channel.meaning == GL_PLAIN ||
        (channel.meaning == GL_UNKNOWN && !several))
        both.meaning = column.meaning;
    return both;
}

uint64_t gl_name_pattern(const char *name) {
    char stem[GL_LONGEST_NAME], rest[GL_LONGEST_NAME];
    uint64_t hash = GL_HASH_START;
    size_t digits = 0;
    gl_without_words(gl_without_unit(name, stem),
                     "a b c d e f g h i j k l m n o p q r s t u v w x y z", rest);
    for (const char *c = rest; *c; c++) {
        const char letter = gl_lower(*c);
        digits += gl_is_digit(letter);
        hash = gl_is_digit(letter) || letter == ' ' ? hash : gl_hash(hash, &letter, 1);
    }
    return digits >= 6 && gl_sense_of(name, false).meaning == GL_UNKNOWN
               ? 0
               : hash; /* a meter's number */
}
