#include <cstring>

#include "support/problems.h"

extern "C" {
#include "files/text/number.h"
}

namespace {

std::string written(double value) {
    char text[GL_NUMBER_BYTES];
    return {text, gl_write_number(text, value)};
}

double read(const std::string &text) {
    gl_numeral numeral;
    return gl_read_numeral(text.c_str(), &numeral) && *numeral.suffix == '\0'
               ? gl_numeral_value(&numeral, 0)
               : NAN;
}

TEST(Numbers, ReadBackExactly) {
    Dice dice(1);
    for (int k = 0; k < 300000; k++) {
        double value = (k % 2 == 0 ? 1 : -1) *
                       (k % 5 == 0 ? dice.scale(1e-150, 1e150) : dice.scale(1e-7, 1e15));
        if (k % 7 == 0)
            value = std::nextafter(std::exp2(std::round(std::log2(std::fabs(value)))),
                                   k % 3 - 1 == 0 ? value : (k % 3 - 1) * INFINITY);
        if (k % 11 == 0)
            value = std::exp2(k / 11 % 80 - 30);
        const std::string text = written(value);
        ASSERT_EQ(std::strtod(text.c_str(), nullptr), value) << text;
        ASSERT_EQ(read(text), value) << text;
    }
}

TEST(Numbers, ShortOnesStayShort) {
    for (const char *text :
         {"0", "1", "-2.5", "0.1", "100", "0.523456", "0.00001", "12345678.9", "99999999999999"})
        EXPECT_EQ(written(std::strtod(text, nullptr)), text);
}

TEST(Numbers, LongOnesRoundAsStrtodDoes) {
    Dice dice(2);
    for (int k = 0; k < 200000; k++) {
        char text[80];
        const double value = dice.scale(1e-4, 1e17);
        snprintf(text, sizeof text, "%.*Le", 14 + k % 7,
                 (static_cast<long double>(value) + std::nextafter(value, INFINITY)) / 2);
        ASSERT_EQ(read(text), std::strtod(text, nullptr)) << text;
    }
}

TEST(Numbers, AsPeopleTypeThem) {
    for (const char *text : {"-1234.5", "\u22121234,5", "(1,234.5)", "1.234,5-", "-1 234,5",
                             "-1'234.5", "-1.2345E+03", "-0001234.50"})
        EXPECT_EQ(read(text), -1234.5) << text;
    for (const char *text : {"", "-", ".", "NaN", "inf", "1.2.3", "0x10", "1e", "(1", "12,34,56"})
        EXPECT_TRUE(std::isnan(read(text))) << text;
}

} // namespace
