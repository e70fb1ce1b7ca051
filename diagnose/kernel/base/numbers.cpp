// The arithmetic of numbers that take more than one limb.
#include "base/numbers.hpp"

namespace diagnose {
namespace {

using Limb = Natural::Limb;
constexpr size_t kShortestSplit = 48;

// Adds a * b and the carry to `sum`, and leaves the high limb of the result in `carry`.
inline void multiply_add(Limb a, Limb b, Limb& sum, Limb& carry) {
#ifdef __SIZEOF_INT128__
  const __uint128_t wide = __uint128_t(a) * b + sum + carry;
  sum = Limb(wide);
  carry = Limb(wide >> 64);
#else
  const Limb a0 = uint32_t(a), a1 = a >> 32, b0 = uint32_t(b), b1 = b >> 32;
  const Limb low = a0 * b0 + uint32_t(sum) + uint32_t(carry);
  const Limb left = a1 * b0 + (low >> 32) + (sum >> 32);
  const Limb right = a0 * b1 + uint32_t(left) + (carry >> 32);
  sum = right << 32 | uint32_t(low);
  carry = a1 * b1 + (left >> 32) + (right >> 32);
#endif
}

// `sum` has room for the result.
void add(Limb* sum, const Limb* term, size_t length) {
  bool carry = false;
  for (size_t i = 0; i < length || carry; ++i) {
    const Limb before = sum[i];
    sum[i] += (i < length ? term[i] : 0) + carry;
    carry = carry ? sum[i] <= before : sum[i] < before;
  }
}

// `term` is no larger than `from`.
void subtract(Limb* from, const Limb* term, size_t length) {
  bool borrow = false;
  for (size_t i = 0; i < length || borrow; ++i) {
    const Limb before = from[i];
    from[i] -= (i < length ? term[i] : 0) + borrow;
    borrow = borrow ? from[i] >= before : from[i] > before;
  }
}

// `product` has n + m limbs, all 0. Each level of the recursion halves the longer factor.
void multiply(const Limb* a, size_t n, const Limb* b, size_t m, Limb* product) {
  if (n > m) return multiply(b, m, a, n, product);
  if (n < kShortestSplit) {
    for (size_t i = 0; i < n; ++i) {
      Limb carry = 0;
      for (size_t j = 0; a[i] && j < m; ++j) multiply_add(a[i], b[j], product[i + j], carry);
      product[i + m] = carry;
    }
    return;
  }
  const size_t half = (m + 1) / 2;
  if (n <= half) {
    std::vector<Limb> high(n + m - half);
    multiply(a, n, b, half, product);
    multiply(a, n, b + half, m - half, high.data());
    return add(product + half, high.data(), high.size());
  }
  multiply(a, half, b, half, product);
  multiply(a + half, n - half, b + half, m - half, product + 2 * half);
  std::vector<Limb> scratch(4 * (half + 1));
  Limb *const left = scratch.data(), *const right = left + half + 1;
  Limb* const middle = right + half + 1;
  add(left, a, half), add(left, a + half, n - half);
  add(right, b, half), add(right, b + half, m - half);
  multiply(left, half + 1, right, half + 1, middle);
  subtract(middle, product, 2 * half);
  subtract(middle, product + 2 * half, n + m - 2 * half);
  add(product + half, middle, std::min(2 * half + 2, n + m - half));
}

}  // namespace

Natural::Natural(std::string_view digits) : limbs_(digits.size() / 16 + 1) {
  for (size_t i = 0; i < digits.size(); ++i) {
    const char digit = digits[digits.size() - 1 - i];
    limbs_[i / 16] |= Limb(digit <= '9' ? digit - '0' : digit - 'a' + 10) << i % 16 * 4;
  }
  trim();
}

std::string Natural::hexadecimal() const {
  std::string digits;
  digits.reserve(16 * length());
  for (size_t i = 16 * length(); i--;)
    digits += "0123456789abcdef"[data()[i / 16] >> i % 16 * 4 & 15];
  return digits;
}

void Natural::add_long(const Natural& other) {
  if (&other == this) return add_long(Natural(other));
  const size_t longest = std::max(length(), other.length()) + 1;
  limbs_.reserve(longest);
  if (is_small()) limbs_.push_back(small_);
  limbs_.resize(longest);
  add(limbs_.data(), other.data(), other.length());
  trim();
}

void Natural::operator-=(const Natural& other) {
  assert(!(*this < other));
  subtract(is_small() ? &small_ : limbs_.data(), other.data(), other.length());
  if (!is_small()) trim();
}

Natural Natural::times_long(const Natural& other) const {
  Natural product;
  if (is_zero() || other.is_zero()) return product;
  product.limbs_.resize(length() + other.length());
  multiply(data(), length(), other.data(), other.length(), product.limbs_.data());
  product.trim();
  return product;
}

bool Natural::operator<(const Natural& other) const {
  if (length() != other.length()) return length() < other.length();
  size_t i = length() - 1;
  while (i && data()[i] == other.data()[i]) --i;
  return data()[i] < other.data()[i];
}

void Natural::trim() {
  while (limbs_.size() > 1 && limbs_.back() == 0) limbs_.pop_back();
  small_ = limbs_[0];
  if (limbs_.size() == 1) limbs_ = std::vector<Limb>();
}

}  // namespace diagnose
