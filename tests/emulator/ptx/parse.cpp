// Reads PTX as nvcc writes it: a statement to a line.
#include <algorithm>
#include <set>
#include <sstream>

#include "ptx/program.h"

namespace ptx {
namespace {

using Words = std::vector<std::string>;

// A register that is read before it is written shows as NaN.
constexpr uint64_t unwritten = ~uint64_t{0};

const std::map<std::string, Op> operations = {
    {"add", Op::add},     {"sub", Op::sub},     {"mul", Op::mul},    {"fma", Op::fma},
    {"mad", Op::mad},     {"div", Op::div},     {"rem", Op::rem},    {"rcp", Op::rcp},
    {"sqrt", Op::sqrt},   {"min", Op::min},     {"max", Op::max},    {"abs", Op::abs},
    {"neg", Op::neg},     {"and", Op::bit_and}, {"or", Op::bit_or},  {"xor", Op::bit_xor},
    {"not", Op::bit_not}, {"shl", Op::shl},     {"shr", Op::shr},    {"bfi", Op::bfi},
    {"mov", Op::mov},     {"cvt", Op::cvt},     {"selp", Op::selp},  {"setp", Op::setp},
    {"ld", Op::load},     {"st", Op::store},    {"bra", Op::branch}, {"ret", Op::ret}};

// These are known only as a whole.
const std::map<std::string, Op> phrases = {{"cvta.to.global.u64", Op::mov},
                                           {"shfl.sync.down.b32", Op::shuffle_down},
                                           {"vote.sync.any.pred", Op::vote_any},
                                           {"bar.warp.sync", Op::warp_barrier},
                                           {"bar.sync", Op::block_barrier}};

const std::map<std::string, Type> types = {
    {"b8", {Kind::bits, 8}},   {"b16", {Kind::bits, 16}},     {"b32", {Kind::bits, 32}},
    {"b64", {Kind::bits, 64}}, {"u8", {Kind::bits, 8}},       {"u16", {Kind::bits, 16}},
    {"u32", {Kind::bits, 32}}, {"u64", {Kind::bits, 64}},     {"s8", {Kind::sign, 8}},
    {"s16", {Kind::sign, 16}}, {"s32", {Kind::sign, 32}},     {"s64", {Kind::sign, 64}},
    {"f64", {Kind::real, 64}}, {"pred", {Kind::predicate, 1}}};

const std::map<std::string, unsigned> comparisons = {{"eq", equal},
                                                     {"ne", less | greater},
                                                     {"lt", less},
                                                     {"le", less | equal},
                                                     {"gt", greater},
                                                     {"ge", greater | equal},
                                                     {"num", less | equal | greater},
                                                     {"nan", unordered}};

const std::map<std::string, Space> spaces = {
    {"global", Space::global}, {"shared", Space::shared}, {"param", Space::parameter}};

// What is done anyway: rounding to the nearest double and to an integer towards 0, a product's low
// half, and two hints.
const std::set<std::string> implied = {"rn", "rzi", "lo", "uni", "nc"};

Words split(std::string text, const std::string &separators) {
    for (char &c : text)
        c = separators.find(c) == std::string::npos ? c : ' ';
    std::istringstream stream(text);
    Words words;
    for (std::string word; stream >> word;)
        words.push_back(word);
    return words;
}

bool take_comparison(Instruction &i, const std::string &word) {
    const bool or_unordered = word.size() == 3 && word[2] == 'u';
    const auto found = comparisons.find(or_unordered ? word.substr(0, 2) : word);
    if (i.op != Op::setp || found == comparisons.end())
        return false;
    i.accepted = found->second | (or_unordered ? unsigned{unordered} : 0);
    return true;
}

Instruction decode(const std::string &name) {
    Instruction i;
    if (phrases.count(name) != 0) {
        i.op = phrases.at(name);
        return i;
    }
    const Words parts = split(name, ".");
    if (operations.count(parts[0]) == 0)
        throw Error("unknown instruction " + name);
    i.op = operations.at(parts[0]);
    bool typed = false;
    for (auto part = parts.begin() + 1; part != parts.end(); ++part) {
        if (types.count(*part) != 0) {
            (typed ? i.source_type : i.type) = types.at(*part);
            typed = true;
        } else if (spaces.count(*part) != 0) {
            i.space = spaces.at(*part);
        } else if (*part == "v2" || *part == "v4") {
            i.values = *part == "v2" ? 2 : 4;
        } else if (*part == "wide") {
            i.wide = true;
        } else if (!take_comparison(i, *part) && implied.count(*part) == 0) {
            throw Error("unknown instruction " + name);
        }
    }
    return i;
}

class Reader {
  public:
    std::map<std::string, Kernel> read(std::istream &text) {
        for (std::string line; std::getline(text, line);)
            take_line(line.substr(0, line.find("//")));
        for (auto &entry : kernels)
            for (std::string &origin : entry.second.origins)
                origin = spelled(origin);
        return std::move(kernels);
    }

  private:
    void take_line(const std::string &line) {
        const Words words = split(line, ",;()[]{}|\t");
        if (line == "}" && kernel != nullptr)
            return end_kernel();
        if (words.empty())
            return;
        if (words[0].back() == ':') {
            label = words[0].substr(0, words[0].size() - 1);
            labels[label] = kernel != nullptr ? kernel->code.size() : 0;
        } else if (words[0][0] == '.') {
            take_directive(words);
        } else if (kernel != nullptr) {
            take_instruction(words, line.find('{') < line.find(','));
        }
    }

    void take_directive(const Words &words) {
        const auto has = [&](const char *word) {
            return std::count(words.begin(), words.end(), word) > 0;
        };
        if (has(".entry"))
            begin_kernel(words.back());
        else if (has(".func") || has(".local"))
            throw Error("calls and local memory are not known: " + words.back());
        else if (has(".shared") && !has(".extern"))
            throw Error("static shared memory is not known");
        else if (has(".shared"))
            shared_name = words.back();
        else if (words[0] == ".param")
            take_parameter(words);
        else if (words[0] == ".loc")
            take_location(words);
        for (size_t k = 1; words[0] == ".b8" && k < words.size() && words[k] != "0"; k++)
            strings[label] += static_cast<char>(std::stoi(words[k]));
    }

    void begin_kernel(const std::string &name) {
        kernel = &kernels[name];
        kernel->registers = {0, 0, 0, 0, 1};
        kernel->parameter_offsets = {0};
        kernel->origins = {""};
        origin = 0;
        registers = {{"%tid.x", thread_index},
                     {"%ctaid.x", block_index},
                     {"%ntid.x", block_size},
                     {"%nctaid.x", grid_size}};
        registers[shared_name] = add_register(0);
    }

    void end_kernel() {
        for (const auto &[at, name] : branches)
            kernel->code[at].target = labels.at(name);
        branches.clear();
        find_rejoining_points(kernel->code);
        kernel = nullptr;
    }

    // ".param .u64 name", or ".param .align 8 .b8 name[size]".
    void take_parameter(const Words &words) {
        const bool array = words[1] == ".align";
        const size_t size = array ? std::stoul(words[5]) : types.at(words[1].substr(1)).width / 8;
        const size_t alignment = array ? std::stoul(words[2]) : size;
        size_t &offset = kernel->parameter_offsets.back();
        offset = (offset + alignment - 1) / alignment * alignment;
        registers[words[array ? 4 : 2]] = add_register(offset);
        kernel->parameter_offsets.push_back(offset + size);
    }

    // ".loc file line column", and perhaps "function_name label inlined_at file line column".
    void take_location(const Words &words) {
        const auto place = [&](size_t k) {
            return words[k] + ":" + words[k + 1] + ":" + words[k + 2];
        };
        const std::string chain = words.size() > 4 ? words[5] + " " + chains[place(7)] : "";
        chains[place(1)] = chain;
        std::vector<std::string> &origins = kernel->origins;
        origin = static_cast<unsigned>(std::find(origins.begin(), origins.end(), chain) -
                                       origins.begin());
        if (origin == origins.size())
            origins.push_back(chain);
    }

    std::string spelled(const std::string &chain) {
        std::string names;
        for (const std::string &name : split(chain, ""))
            names += strings[name] + " ";
        return names;
    }

    unsigned add_register(uint64_t value) {
        kernel->registers.push_back(value);
        return static_cast<unsigned>(kernel->registers.size() - 1);
    }

    unsigned operand(const std::string &word) {
        if (registers.count(word) != 0)
            return registers[word];
        const bool plain_register = word[0] == '%' && isdigit(word.back()) != 0;
        if (!plain_register && word[0] != '-' &&
            (isdigit(word[0]) == 0 || word.rfind("0f", 0) == 0))
            throw Error("unknown operand " + word);
        const uint64_t value = plain_register             ? unwritten
                               : word.rfind("0d", 0) == 0 ? std::stoull(word.substr(2), nullptr, 16)
                                                          : std::stoull(word, nullptr, 0);
        return registers[word] = add_register(value);
    }

    // A store is turned round, so that its address comes last as a load's does.
    void take_instruction(Words words, bool begins_with_list) {
        const std::string guard = words[0][0] == '@' ? words[0].substr(1) : "";
        words.erase(words.begin(), words.begin() + (guard.empty() ? 0 : 1));
        Instruction i = decode(words[0]);
        words.erase(words.begin());
        i.origin = origin;
        i.guard_negated = !guard.empty() && guard[0] == '!';
        i.guard = guard.empty() ? always : operand(guard.substr(i.guard_negated ? 1 : 0));
        if (i.op == Op::mov && words.size() == 3)
            i.op = begins_with_list ? Op::unpack : Op::pack;
        if (i.op == Op::store)
            std::rotate(words.begin(), words.begin() + 1, words.end());
        if (const size_t plus = words.empty() ? 0 : words.back().find('+');
            plus > 0 && plus != std::string::npos) {
            i.offset = std::stoll(words.back().substr(plus + 1));
            words.back().resize(plus);
        }
        if (i.op == Op::branch)
            branches[kernel->code.size()] = words[0];
        if ((i.op == Op::setp && words.size() != 3) ||
            (i.op == Op::shuffle_down && words.size() != 6))
            throw Error("unknown form of a comparison or shuffle");
        for (size_t k = 0; i.op != Op::branch && k < words.size(); k++)
            i.operands.at(k) = operand(words[k]);
        kernel->code.push_back(i);
    }

    std::map<std::string, Kernel> kernels;
    Kernel *kernel = nullptr; // that is being read
    std::map<std::string, unsigned> registers;
    std::map<std::string, size_t> labels;
    std::map<size_t, std::string> branches;
    std::map<std::string, std::string> chains, strings;
    std::string label, shared_name;
    unsigned origin = 0;
};

} // namespace

std::map<std::string, Kernel> parse(std::istream &text) { return Reader().read(text); }

} // namespace ptx
