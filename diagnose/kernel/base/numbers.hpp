// The number types of the passes: exact counts, and weights that cannot underflow.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

namespace diagnose {

// A count that fits in 64 bits. Past that, the pass is run again with `Natural`.
struct Word {
  struct Overflow {};
  uint64_t value = 0;

  explicit Word(uint64_t number = 0) : value(number) {}
  bool is_zero() const { return value == 0; }
  size_t limbs() const { return 0; }

  void operator+=(Word other) {
    if ((value += other.value) < other.value) throw Overflow();
  }

  friend Word operator*(Word a, Word b) {
    if ((a.value | b.value) >> 32 && b.value && a.value > UINT64_MAX / b.value) throw Overflow();
    return Word(a.value * b.value);
  }
};

// A count of any size. It takes no storage while it fits in 64 bits.
class Natural {
 public:
  explicit Natural(uint64_t number = 0) : small_(number) {}
  bool is_zero() const { return is_small() && small_ == 0; }
  bool is_small() const { return limbs_.empty(); }
  uint64_t small() const { return small_; }
  size_t limbs() const { return limbs_.size(); }

  void operator+=(const Natural& other) {
    if (is_small() && other.is_small() && small_ + other.small_ >= small_) {
      small_ += other.small_;
      return;
    }
    std::vector<uint32_t> sum(std::max(length(), other.length()) + 1);
    uint64_t carry = 0;
    for (size_t i = 0; i < sum.size(); ++i, carry >>= 32)
      sum[i] = uint32_t(carry += uint64_t(limb(i)) + other.limb(i));
    *this = Natural(std::move(sum));
  }

  friend Natural operator*(const Natural& a, const Natural& b) {
    if (a.is_small() && b.is_small() && (!b.small_ || a.small_ <= UINT64_MAX / b.small_))
      return Natural(a.small_ * b.small_);
    if (a.length() > b.length()) return b * a;
    const uint32_t halves[] = {b.limb(0), b.limb(1)};
    const uint32_t* const longer = b.is_small() ? halves : b.limbs_.data();
    const size_t length = b.length();
    std::vector<uint32_t> product(a.length() + length);
    for (size_t i = 0; i < a.length(); ++i) {
      const uint64_t factor = a.limb(i);
      if (factor == 0) continue;
      uint64_t carry = 0;
      for (size_t j = 0; j < length; ++j, carry >>= 32)
        product[i + j] = uint32_t(carry += factor * longer[j] + product[i + j]);
      product[i + length] = uint32_t(carry);
    }
    return Natural(std::move(product));
  }

  std::string hexadecimal() const {
    std::string digits;
    for (size_t i = 8 * length(); i--;) digits += "0123456789abcdef"[limb(i / 8) >> i % 8 * 4 & 15];
    return digits;
  }

 private:
  explicit Natural(std::vector<uint32_t> limbs) : limbs_(std::move(limbs)) {
    while (limbs_.size() > 2 && limbs_.back() == 0) limbs_.pop_back();
    if (limbs_.size() > 2) return;
    small_ = uint64_t(limbs_[1]) << 32 | limbs_[0];
    limbs_ = {};
  }

  size_t length() const { return is_small() ? 2 : limbs_.size(); }
  uint32_t limb(size_t i) const {
    return i >= length() ? 0 : is_small() ? uint32_t(small_ >> 32 * i) : limbs_[i];
  }

  uint64_t small_ = 0;
  std::vector<uint32_t> limbs_;  // Least significant first.
};

// A double with an exponent of its own: a product of a thousand priors is far below 1e-308.
class Scaled {
 public:
  explicit Scaled(double number = 0, int64_t exponent = 0) {
    int shift = 0;
    mantissa_ = std::frexp(number, &shift);
    exponent_ = exponent + shift;
  }

  bool is_zero() const { return mantissa_ == 0; }
  size_t limbs() const { return 0; }

  void operator+=(Scaled other) {
    if (other.is_zero()) return;
    const int64_t top = is_zero() ? other.exponent_ : std::max(exponent_, other.exponent_);
    *this = Scaled(relative_to(top) + other.relative_to(top), top);
  }

  friend Scaled operator*(Scaled a, Scaled b) {
    return Scaled(a.mantissa_ * b.mantissa_, a.exponent_ + b.exponent_);
  }

  double share_of(Scaled whole) const {
    return whole.is_zero() ? 0 : std::min(1.0, relative_to(whole.exponent_) / whole.mantissa_);
  }

 private:
  double relative_to(int64_t exponent) const {
    return std::ldexp(mantissa_, int(std::clamp<int64_t>(exponent_ - exponent, -2000, 2000)));
  }

  double mantissa_;
  int64_t exponent_;
};

}  // namespace diagnose
