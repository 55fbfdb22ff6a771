#include "support/files.h"

extern "C" {
#include "files/fleet/fleet_file.h"
}

namespace {

const std::string header = "id,capacity_kwh,max_charge_kw,max_discharge_kw,retention,charge_"
                           "efficiency,discharge_efficiency,soc_kwh,weight\n";
const std::string clean =
    header + "caf\u00e9,2.056,0.5,0.75,0.9913,0.94686,0.9,0.5,1.25\nb,10,5,4,1,0.95,0.97,0,0\n";

struct Fleet {
    Values values;
    std::vector<std::string> ids;
    bool operator==(const Fleet &other) const { return values == other.values && ids == other.ids; }
};

Fleet read(const std::string &text, char decimal = 0, gl_share share = {0, 1}) {
    const Folder folder;
    const std::string path = folder.write("fleet.csv", text);
    gl_fleet_table table;
    gridlasso_error error;
    Fleet fleet;
    gl_fleet_options options = {};
    options.path = path.c_str();
    options.format.decimal = decimal;
    options.share = share;
    const gridlasso_code code = gl_fleet_table_read(&table, &options, &error);
    for (size_t k = 0; code == GRIDLASSO_OK && k < table.households * GL_BATTERY_FIELDS; k++)
        fleet.values.push_back(
            table.columns[k % GL_BATTERY_FIELDS * table.stride + k / GL_BATTERY_FIELDS]);
    for (size_t i = 0; i < table.ids.count; i++)
        fleet.ids.emplace_back(gl_name(&table.ids, i));
    gl_fleet_table_free(&table);
    require(code, error);
    return fleet;
}

std::string utf16(const std::string &latin1, bool big) {
    std::string text;
    for (const char c : latin1)
        text += big ? std::string{'\0', c} : std::string{c, '\0'};
    return text;
}

TEST(FleetFile, EveryWayOfSavingItGivesTheSameFleet) {
    const Fleet expected = {
        {2.056, 0.5, 0.75, 0.9913, 0.94686, 0.9, 0.5, 1.25, 10, 5, 4, 1, 0.95, 0.97, 0, 0},
        {"caf\u00e9", "b"}};
    const std::string latin1 = replaced(clean, "\u00e9", "\xe9");
    const std::string other_header =
        "Weight,SoC (kWh),Discharge Efficiency,Charge efficiency [%],RETENTION,Max discharge "
        "(W),max charge kW,Capacity (Wh),ID\n";
    const std::string forms[] = {
        clean,
        "\xef\xbb\xbf" + clean,
        latin1,
        "\xff\xfe" + utf16(replaced(latin1, ",", "\t"), false),
        "\xfe\xff" + utf16(latin1, true),
        utf16(latin1, false),
        replaced(clean, "\n", "\r\n"),
        replaced(clean, "\n", "\r"),
        clean.substr(0, clean.size() - 1),
        replaced(clean, "\n", "\n\n ,,\n"),
        "sep=;\n" + replaced(replaced(clean, ",", ";"), ".", ","),
        replaced(clean, ",", " , "),
        "\"" + replaced(replaced(clean, ",", "\",\""), "\n", "\"\n\"") + "\"",
        "Our batteries, 2024\n\n" + clean,
        replaced(clean, "\n", ",\"a, b;\nc\"\n"),
        other_header +
            "1.25,0.5,90,94.686,99.13%,750,0.5 kW,2056,caf\u00e9\n0,0,97,95,1,4000,5,10000,b\n"};
    for (const std::string &form : forms)
        EXPECT_EQ(read(form), expected) << form;
    EXPECT_EQ(read(replaced(clean, "soc_kwh", "SoC (%)")).values[GL_SOC], 0.005 * 2.056);
}

TEST(FleetFile, OnlyCapacityAndPowersAreRequired) {
    EXPECT_EQ(read("capacity,max_charge,max_discharge\nkWh,kW,kW\n3,2,1\n").values,
              (Values{3, 2, 1, 1, 1, 1, 0, 1}));
}

TEST(FleetFile, RanksReadConsecutiveShares) {
    const std::string three = clean + "c,1,1,1,1,1,1,1,1\n";
    EXPECT_EQ(read(three, 0, {0, 2}).ids, std::vector<std::string>{"caf\u00e9"});
    EXPECT_EQ(read(three, 0, {1, 2}).ids, (std::vector<std::string>{"b", "c"}));
}

TEST(FleetFile, AmbiguousThousandsNeedTheDecimalKey) {
    const std::string text = "capacity_kwh;max_charge_kw;max_discharge_kw\n1.250;0,5;0,5\n";
    expect_refusal([&] { read(text); }, {"line 2, column 1", "\"1.250\"", "\"decimal\""});
    EXPECT_EQ(read(text, ',').values[0], 1250);
}

TEST(FleetFile, NamesThePlaceAndValueOfAFault) {
    const auto refuses = [](const std::string &from, const std::string &to,
                            const std::vector<std::string> &parts) {
        expect_refusal([&] { read(replaced(clean, from, to)); }, parts);
    };
    refuses(",10,", ",NaN,", {"fleet.csv, line 3, column 2 (capacity_kwh)", "\"NaN\""});
    refuses(",10,", ",1e999,", {"line 3", "\"1e999\""});
    refuses(",1.25", ",-1.25", {"line 2, column 9 (weight)", "\"-1.25\""});
    refuses("0.94686", "1.2", {"line 2, column 6", "\"1.2\"", "at most 1"});
    refuses("0.94686", "95", {"line 3, column 6", "percentage"});
    refuses(",0,0\n", ",10.1,0\n", {"line 3, column 8", "\"10.1\""});
    refuses("\nb,", "\ncaf\u00e9,", {"line 3, column 1", "duplicate"});
    refuses("\nb,", "\n\"b,", {"line 3", "quotation mark"});
    refuses(",0.75,", ",0,75,", {"line 2, column 10", "stray ','"});
    refuses("retention", "retension", {"line 1, column 5", "did you mean retention"});
    refuses("max_charge_kw", "inflow", {"no column max_charge_kw"});
    refuses("weight", "soc_kwh", {"column 9", "repeats column 8"});
    refuses("\nb,", "\n" + std::string(17 << 20, 'b') + ",", {"line 3", "limit of 16 MB"});
    expect_refusal([] { read(header); }, {"no rows"});
    EXPECT_NO_THROW(read(replaced(clean, ",0,0\n", ",10.0000000001,0\n")));
}

} // namespace
