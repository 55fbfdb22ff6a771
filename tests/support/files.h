// Scratch files, and the reference material that is kept outside the project.
#ifndef TEST_FILES_H
#define TEST_FILES_H

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include <gmock/gmock.h>

#include "support/problems.h"

inline std::string shared_folder() {
    const char *folder = std::getenv("GRIDLASSO_SHARED");
    return folder != nullptr ? folder : "";
}

#define SKIP_WITHOUT_SHARED()                                                                      \
    if (shared_folder().empty())                                                                   \
    GTEST_SKIP() << "set GRIDLASSO_SHARED to a folder with cases/ and data/"

inline std::string contents(const std::filesystem::path &path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

inline std::string replaced(std::string text, const std::string &from, const std::string &to) {
    for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
        text.replace(at, from.size(), to);
    return text;
}

class Folder {
  public:
    Folder() : path(testing::TempDir() + "gridlasso-XXXXXX") {
        EXPECT_NE(mkdtemp(path.data()), nullptr);
    }
    ~Folder() { std::filesystem::remove_all(path); }
    Folder(const Folder &) = delete;
    Folder &operator=(const Folder &) = delete;

    std::string write(const std::string &name, const std::string &text) const {
        std::ofstream(path + "/" + name, std::ios::binary) << text;
        return path + "/" + name;
    }

  private:
    std::string path;
};

using Scenario = std::unique_ptr<gridlasso_scenario, decltype(&gridlasso_scenario_free)>;

inline Scenario read_scenario(const std::string &path, size_t steps = 1) {
    gridlasso_scenario *scenario = nullptr;
    gridlasso_error error;
    require(gridlasso_scenario_read(path.c_str(), steps, &scenario, &error), error);
    return {scenario, gridlasso_scenario_free};
}

// The action must be refused with a message that holds all the parts.
template <typename Action>
void expect_refusal(Action action, const std::vector<std::string> &parts) {
    for (const std::string &part : parts)
        EXPECT_THAT(action, testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr(part)));
}

#endif
