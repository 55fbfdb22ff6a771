#include <clocale>
#include <numeric>

#include "support/files.h"

extern "C" {
#include "files/scenario/scenario.h"
}

namespace {

struct Demand {
    Values kw;
    std::vector<std::string> times;
    std::string description;
};

// `keys` go into the demand object, `more` into the scenario.
Demand read_file(const std::string &path, const std::string &keys, double step_hours,
                 const std::string &more = "") {
    const Folder folder;
    const Scenario scenario = read_scenario(folder.write(
        "s.json",
        R"({"fleet": {"households": 1}, "kappa": 0, "horizon": 2, "reference": [0, 0], "step_hours": )" +
            std::to_string(step_hours) + more + R"(, "demand": {"file": ")" + path + "\"" +
            (keys.empty() ? "" : ", ") + keys + "}}"));
    const gl_demand &read = scenario->demand;
    Demand demand = {{read.net_kw + scenario->problem.start, read.net_kw + read.steps},
                     {},
                     read.description.text};
    for (size_t step = 0; step < std::min<size_t>(read.steps, 10); step++) {
        char time[GL_STAMP_BYTES];
        gl_clock_format(&read.clock, static_cast<double>(step), time);
        demand.times.emplace_back(time);
    }
    return demand;
}

Demand read(const std::string &text, const std::string &keys = "", double step_hours = 1,
            const std::string &more = "") {
    const Folder folder;
    return read_file(folder.write("demand.csv", text), keys, step_hours, more);
}

std::string newest_first(const std::string &text) {
    std::istringstream lines(text);
    std::string header, rows;
    std::getline(lines, header);
    for (std::string line; std::getline(lines, line);)
        rows.insert(0, line + "\n");
    return header + "\n" + rows;
}

TEST(DemandFile, EveryLayoutGivesTheMeanOverMeters) {
    const std::pair<std::string, std::string> layouts[] = {
        {"time,a kW,b kW,note\n2024-01-15 00:00,1,3,x\n2024-01-15 06:00,2,4,\n2024-01-15 "
         "12:00,3,5,y\n2024-01-15 18:00,4,6,\n",
         ""},
        {"To;From;Date;a;b\n06:00;00:00;15.01.2024;6,0;18\n12:00;06:00;15.01.2024;12;24\n18:00;12:"
         "00;15.01.2024;18;30\n00:00;18:00;15.01.2024;24;36\n",
         R"("unit": "kWh")"},
        {"meter,end time,W\n7,1/15/2024 6:00 AM,1000\n8,1/15/2024 6:00 AM,3000\n7,1/15/2024 12:00 "
         "PM,2000\n8,1/15/2024 12:00 PM,4000\n"
         "7,1/15/2024 6:00 PM,3000\n8,1/15/2024 6:00 PM,5000\n7,1/16/2024 12:00 "
         "AM,4000\n8,1/16/2024 12:00 AM,6000\n",
         R"("unit": "W")"},
        {"Customer,Consumption "
         "Category,date,6:00,12:00,18:00,0:00\n1,GC,15-Jan-24,6,12,18,30\n1,GG,15-Jan-24,6,0,0,"
         "6\n1,CL,15-Jan-24,6,0,0,0\n2,GC,15-Jan-24,18,24,30,36\n",
         R"("unit": "kWh")"},
        {"time,load,pv\n20240115,4,0\n202401150600,7,1\n45306.5,8,0\n15 Jan 2024 18:00,10,0\n",
         R"("unit": "kW", "generation": ["pv"], "sum_of": 2)"}};
    for (const auto &[text, keys] : layouts) {
        for (const std::string &form : {text, newest_first(text)}) {
            const Demand demand = read(form, keys, 6);
            EXPECT_EQ(demand.kw, (Values{2, 3, 4, 5})) << form;
            EXPECT_EQ(demand.times[0], "2024-01-15 00:00:00") << form;
        }
    }
}

TEST(DemandFile, Nem12IsImportLessExportAndKnowsNullReadings) {
    const std::string text = "100,NEM12,202401010000,X,\n200,N1,E1B1Q1,1,E1,,1,kWh,360,\n300,"
                             "20240101,6,12,18,24,V,,,\n400,1,4,A\n"
                             "200,N1,E1B1Q1,2,B1,,1,Wh,720,\n300,20240101,12000,0,A\n200,N1,E1B1Q1,"
                             "3,Q1,,1,kVArh,720,\n300,20240101,9,9,A\n900\n";
    EXPECT_EQ(read(text, "", 6).kw, (Values{0, 1, 3, 4}));
    EXPECT_EQ(read(text, R"("columns": ["E1"])", 6).kw, (Values{1, 2, 3, 4}));
    expect_refusal([&] { read(replaced(text, "400,1,4,A", "400,2,2,N"), "", 6); },
                   {"N1 E1", "2024-01-01 06:00"});
}

TEST(DemandFile, ConservesEnergyOnAnyStep) {
    const std::string text =
        "time,kWh\n2024-01-15 00:00,3\n2024-01-15 01:00,6\n2024-01-15 02:00,9\n";
    EXPECT_EQ(read(text, "", 0.5).kw, (Values{3, 3, 6, 6, 9, 9}));
    expect_near(read(text, "", 1.5).kw, {4, 8}, 1e-14);
    EXPECT_EQ(read(text, R"("stamps": "end")").times[0], "2024-01-14 23:00:00");
    EXPECT_EQ(read(text, "", 0.5, R"(, "start": "2024-01-15T01:30")").kw, (Values{6, 9, 9}));
    EXPECT_EQ(read(text).description,
              "1 meter, 2024-01-15 00:00:00 to 2024-01-15 03:00:00, every 60 min, in kWh");
}

TEST(DemandFile, FollowsClockChangesWithAndWithoutOffsets) {
    const std::string autumn =
        "time,kW\n2023-10-29 01:30+02,1\n2023-10-29 02:00+02,2\n2023-10-29 02:30+02,3\n2023-10-29 "
        "02:00+01,4\n2023-10-29 02:30+01,5\n2023-10-29 03:00+01,6\n";
    const std::string spring =
        "time,kW\n2024-03-31 00:30+01,1\n2024-03-31 01:00+01,2\n2024-03-31 01:30+01,3\n2024-03-31 "
        "03:00+02,4\n2024-03-31 03:30+02,5\n2024-03-31 04:00+02,6\n";
    for (const auto &[zoned, fourth] :
         {std::pair(autumn, "2023-10-29 02:00:00"), std::pair(spring, "2024-03-31 03:00:00")}) {
        const std::string naive = replaced(replaced(zoned, "+01", ""), "+02", "");
        for (const std::string &form : {zoned, naive, newest_first(zoned), newest_first(naive)}) {
            const Demand demand = read(form, "", 0.5);
            EXPECT_EQ(demand.kw, (Values{1, 2, 3, 4, 5, 6})) << form;
            EXPECT_THAT(demand.times[3], testing::StartsWith(fourth)) << form;
        }
        // On any other day the same stamps are a fault.
        expect_refusal(
            [&] {
                read(replaced(replaced(naive, "10-29", "10-28"), "03-31", "03-30"), "", 0.5,
                     R"(, "start": 2)");
            },
            {" 02:"});
    }
    EXPECT_EQ(read(autumn, "", 0.5, R"(, "start": "2023-10-29T01:00Z")").kw, (Values{4, 5, 6}));
}

TEST(DemandFile, SettlesDayAndMonthFromTheWholeFileOrAsks) {
    const std::string one_day = "time,kW\n01/02/2024 22:00,1\n01/02/2024 23:00,2\n";
    expect_refusal([&] { read(one_day); }, {"line 2, column 1", "ambiguous", "demand.dates"});
    EXPECT_EQ(read(one_day, R"("dates": "month_first")").times[0], "2024-01-02 22:00:00");
    EXPECT_EQ(read(one_day + "02/02/2024 00:00,3\n").times[0], "2024-02-01 22:00:00");
    EXPECT_EQ(read(one_day + "01/03/2024 00:00,3\n").times[0], "2024-01-02 22:00:00");
    EXPECT_EQ(read(one_day + "01/13/2024 00:00,3\n").times[0], "2024-01-02 22:00:00");
}

TEST(DemandFile, AGapMattersOnlyInsideTheSpan) {
    const std::string text = "time,a,b\n2024-01-15 00:00,1,1\n2024-01-15 01:00,1,3\n2024-01-15 "
                             "02:00,1,\n2024-01-15 03:00,1,n/a\n2024-01-15 04:00,1,9\n";
    EXPECT_EQ(read(text, R"("unit": "kW")").kw[1], 2);
    expect_refusal([&] { read(text, R"("unit": "kW")", 1, R"(, "start": 1)"); },
                   {"meter \"b\"", "2024-01-15 02:00", "demand.gaps"});
    EXPECT_EQ(read(text, R"("unit": "kW", "columns": ["A"])", 1, R"(, "start": 1)").kw,
              (Values{1, 1, 1, 1}));
    for (const std::string &form : {text, newest_first(text)})
        expect_near(read(form, R"("unit": "kW", "gaps": "interpolate")").kw, {1, 2, 3, 4, 5}, 1e-9);
}

TEST(DemandFile, NeverGuessesAndNamesTheCause) {
    const std::string rows = "\n2024-01-15 00:00,1,2\n2024-01-15 01:00,3,4\n2024-01-15 02:00,5,6\n";
    expect_refusal([&] { read("time,a,b" + rows); }, {"demand.unit"});
    expect_refusal([&] { read("time,a kW,b kW" + rows, R"("unit": "kWh")"); },
                   {"says kW", "is kWh"});
    expect_refusal([&] { read("time,import kWh,solar kWh" + rows); }, {"demand.generation"});
    expect_refusal([&] { read("time,a kW,b kW" + rows, R"("columns": ["c kW"])"); },
                   {"\"c kW\"", "nearest"});
    expect_refusal([&] { read(replaced("time,a kW,b kW" + rows, ",4", ",NaN")); },
                   {"b kW", "2024-01-15 01:00", "demand.gaps"});
    expect_refusal([&] { read(replaced("time,a kW,b kW" + rows, ",4", ",4x")); },
                   {"demand.csv, line 3, column 3 (b kW)", "\"4x\""});
    expect_refusal([&] { read(replaced("time,a kW,b kW" + rows, "02:00", "01:00")); },
                   {"line 4, column 1", "duplicate"});
    expect_refusal([&] { read(replaced("time,a kW,b kW" + rows, "01-15 01", "02-30 01")); },
                   {"line 3, column 1", "02-30"});
    expect_refusal([&] { read("time,a kW" + rows); }, {"line 2, column 3", "stray"});
    expect_refusal([&] { read("time,a kW,b kW" + rows + "2199-01-01 00:00,1,1\n", "", 0.01); },
                   {"limit is 20000000"});
    EXPECT_EQ(read("time,Net load k W,cost" + rows).kw, (Values{1, 3, 5}));
}

TEST(DemandFile, DependsOnNeitherLocaleNorTimeZone) {
    const std::string text =
        "time,kW\n2024-03-10 02:00,1.5\n2024-03-10 02:30,1.0000000000000000000001e-30\n";
    const Demand plain = read(text, "", 0.5);
    const Folder folder;
    const std::string scenario = folder.write(
        "s.json", R"({"fleet": {"households": 1}, "demand": {"synthetic": {}}, "kappa": 0.25})");
    setenv("TZ", "EST5EDT,M3.2.0,M11.1.0", 1);
    tzset();
    EXPECT_EQ(read(text, "", 0.5).times, plain.times);
    folder.write("d.csv", text);
    const std::string other = folder.write(
        "t.json",
        R"({"fleet": {"households": 1}, "demand": {"file": "d.csv"}, "horizon": 2, "reference": [0, 0], "kappa": 0})");
    if (std::setlocale(LC_ALL, "de_DE.UTF-8") == nullptr)
        GTEST_SKIP() << "needs the de_DE.UTF-8 locale, which make test builds";
    EXPECT_EQ(read_scenario(scenario)->problem.kappa, 0.25);
    EXPECT_EQ(read_scenario(other)->demand.net_kw[1], plain.kw[1]);
    EXPECT_EQ(read_scenario(other)->demand.net_kw[0], 1.5);
    std::setlocale(LC_ALL, "C");
}

// The expected means are those that the data's own README states, to its three or four digits.
TEST(DemandFile, RealMeterFilesGiveTheirStatedMeans) {
    SKIP_WITHOUT_SHARED();
    const auto mean = [](const std::string &name, const std::string &keys) {
        const Values kw = read_file(shared_folder() + "/data/" + name + ".csv", keys, 0.5).kw;
        return std::accumulate(kw.begin(), kw.end(), 0.0) / static_cast<double>(kw.size());
    };
    std::istringstream readme(contents(shared_folder() + "/data/README.md"));
    size_t files = 0;
    for (std::string line; std::getline(readme, line);) {
        if (line.rfind("| `", 0) != 0)
            continue;
        const std::string name = line.substr(3, line.find(".csv") - 3);
        const std::string unit = name.find("original") != std::string::npos     ? R"("unit": "kWh")"
                                 : name.find("customer12") != std::string::npos ? R"("unit": "kW")"
                                                                                : "";
        std::istringstream cells(replaced(replaced(line, " ", "\t"), "|", " "));
        std::string cell, channel;
        for (int column = 0; column < 5; column++)
            cells.ignore(1000, ' ');
        std::getline(cells, cell, ' ');
        std::istringstream words(cell);
        double net = 0;
        for (std::string word; words >> word && word != "kW"; channel = word) {
            if (std::isdigit(word[0]) == 0)
                continue;
            const double stated = std::stod(word);
            net += channel == "GG" || channel == "B1" ? -stated : stated;
            if (channel.empty())
                continue;
            std::ostringstream keys;
            keys << unit << (unit.empty() ? "" : ", ") << R"("columns": [")" << channel << "\"]";
            EXPECT_NEAR(mean(name, keys.str()), stated, 5e-4) << name << " " << channel;
        }
        // Two of the 36 homes lack months of readings. The README leaves those out; here they are
        // filled.
        const bool gappy = name.find("36homes") != std::string::npos;
        EXPECT_NEAR(
            mean(name, gappy ? R"("unit": "kW", "sum_of": 0.5, "gaps": "interpolate")" : unit), net,
            gappy ? 6e-3 : std::max(1.5e-3, 4e-4 * net))
            << name;
        files++;
    }
    EXPECT_EQ(files, 7U);
}

} // namespace
