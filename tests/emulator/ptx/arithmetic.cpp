#include <cmath>
#include <cstring>

#include "ptx/warp.h"

namespace ptx {
namespace {

double real(uint64_t bits) {
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

uint64_t bits_of(double value) {
    uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

template <typename T> unsigned compare(T a, T b) {
    return a < b ? less : a == b ? equal : a > b ? greater : unordered;
}

uint64_t of_reals(const Instruction &i, double a, double b, double c) {
    switch (i.op) {
    case Op::add:
        return bits_of(a + b);
    case Op::sub:
        return bits_of(a - b);
    case Op::mul:
        return bits_of(a * b);
    case Op::fma:
        return bits_of(std::fma(a, b, c));
    case Op::div:
        return bits_of(a / b);
    case Op::rcp:
        return bits_of(1 / a);
    case Op::sqrt:
        return bits_of(std::sqrt(a));
    case Op::min:
        return bits_of(std::isnan(b) || a < b || (a == b && std::signbit(a)) ? a : b);
    case Op::max:
        return bits_of(std::isnan(b) || a > b || (a == b && !std::signbit(a)) ? a : b);
    case Op::abs:
        return bits_of(std::fabs(a));
    case Op::neg:
        return bits_of(-a);
    case Op::setp:
        return (compare(a, b) & i.accepted) != 0 ? 1 : 0;
    default:
        throw Error("that operation is not known for f64");
    }
}

uint64_t divide(const Instruction &i, uint64_t a, uint64_t b) {
    if (b == 0)
        throw Error("division by 0");
    const uint64_t quotient =
        i.type.kind == Kind::sign
            ? static_cast<uint64_t>(static_cast<int64_t>(a) / static_cast<int64_t>(b))
            : a / b;
    return i.op == Op::div ? quotient : a - quotient * b;
}

// Whoever reads the result drops its bits beyond the type's.
uint64_t of_integers(const Instruction &i, uint64_t first, uint64_t second, uint64_t c) {
    const uint64_t a = extend(first, i.type), b = extend(second, i.type);
    const bool is_signed = i.type.kind == Kind::sign;
    const unsigned order =
        is_signed ? compare(static_cast<int64_t>(a), static_cast<int64_t>(b)) : compare(a, b);
    const auto distance = static_cast<uint32_t>(second);
    const uint64_t sign = is_signed && static_cast<int64_t>(a) < 0 ? ~uint64_t{0} : 0;
    switch (i.op) {
    case Op::add:
        return a + b;
    case Op::sub:
        return a - b;
    case Op::mul:
        return a * b;
    case Op::mad:
        return a * b + c;
    case Op::div:
    case Op::rem:
        return divide(i, a, b);
    case Op::min:
        return order == less ? a : b;
    case Op::max:
        return order == less ? b : a;
    case Op::abs:
        return (a ^ sign) - sign;
    case Op::neg:
        return -a;
    case Op::bit_and:
        return a & b;
    case Op::bit_or:
        return a | b;
    case Op::bit_xor:
        return a ^ b;
    case Op::bit_not:
        return ~a;
    case Op::shl:
        return distance < 64 ? a << distance : 0;
    case Op::shr:
        return distance < 64 ? ((a ^ sign) >> distance) ^ sign : sign;
    case Op::setp:
        return (order & i.accepted) != 0 ? 1 : 0;
    default:
        throw Error("that operation is not known for integers");
    }
}

uint64_t convert(const Instruction &i, uint64_t bits) {
    const uint64_t value = extend(bits, i.source_type);
    if (i.source_type.kind == Kind::real) {
        if (i.type.kind == Kind::real || !(real(bits) >= 0 && real(bits) <= INT32_MAX))
            throw Error("a conversion from f64 is known only to a small whole number");
        return static_cast<uint64_t>(real(bits));
    }
    if (i.type.kind != Kind::real)
        return extend(value, i.type);
    return bits_of(i.source_type.kind == Kind::sign
                       ? static_cast<double>(static_cast<int64_t>(value))
                       : static_cast<double>(value));
}

uint64_t insert_bits(uint64_t field, uint64_t base, uint64_t start, uint64_t length) {
    const uint64_t mask = (length < 64 ? (uint64_t{1} << length) - 1 : ~uint64_t{0}) << start % 64;
    return (base & ~mask) | (field << start % 64 & mask);
}

} // namespace

void compute(const Instruction &i, uint32_t mask, std::vector<Lanes> &registers) {
    Lanes &out = registers[i.operands[0]], &a = registers[i.operands[1]];
    const Lanes &b = registers[i.operands[2]], &c = registers[i.operands[3]],
                &d = registers[i.operands[4]];
    const unsigned half = i.type.width / 2;
    switch (i.op) {
    case Op::mov:
        return for_lanes(mask, [&](unsigned l) { out[l] = a[l]; });
    case Op::selp:
        return for_lanes(mask, [&](unsigned l) { out[l] = (c[l] & 1) != 0 ? a[l] : b[l]; });
    case Op::cvt:
        return for_lanes(mask, [&](unsigned l) { out[l] = convert(i, a[l]); });
    case Op::pack:
        return for_lanes(mask, [&](unsigned l) { out[l] = insert_bits(b[l], a[l], half, half); });
    case Op::unpack:
        return for_lanes(mask, [&](unsigned l) {
            out[l] = b[l];
            a[l] = b[l] >> half;
        });
    case Op::bfi:
        return for_lanes(
            mask, [&](unsigned l) { out[l] = insert_bits(a[l], b[l], c[l] & 0xff, d[l] & 0xff); });
    default:
        if (i.type.kind == Kind::real)
            return for_lanes(mask, [&](unsigned l) {
                out[l] = of_reals(i, real(a[l]), real(b[l]), real(c[l]));
            });
        return for_lanes(mask, [&](unsigned l) { out[l] = of_integers(i, a[l], b[l], c[l]); });
    }
}

} // namespace ptx
