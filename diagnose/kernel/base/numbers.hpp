// The number types of the passes: exact counts, exact signed weights, and weights that cannot
// underflow. Each has a sum, a product, `is_zero`, and `limbs`, the words that it holds on the
// heap.
//
// Long products use Karatsuba's method (Knuth, TAOCP volume 2, section 4.3.3), which takes about
// n^1.6 steps for n limbs. Every other operation is linear.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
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

// A count of any size. It takes no storage while it fits in one limb.
class Natural {
 public:
  using Limb = uint64_t;

  explicit Natural(Limb number = 0) : small_(number) {}
  // From lower-case hexadecimal digits.
  explicit Natural(std::string_view digits);
  std::string hexadecimal() const;

  bool is_zero() const { return is_small() && small_ == 0; }
  bool is_small() const { return limbs_.empty(); }
  Limb small() const { return small_; }
  size_t limbs() const { return limbs_.size(); }
  Limb limb(size_t place) const { return place < length() ? data()[place] : 0; }

  void operator+=(const Natural& other) {
    if (is_small() && other.is_small() && small_ + other.small_ >= small_) {
      small_ += other.small_;
    } else {
      add_long(other);
    }
  }

  // `other` is no larger.
  void operator-=(const Natural& other);

  friend Natural operator*(const Natural& a, const Natural& b) {
    const bool fits = a.is_small() && b.is_small() &&
                      (!((a.small_ | b.small_) >> 32) || !b.small_ || a.small_ <= ~0ull / b.small_);
    return fits ? Natural(a.small_ * b.small_) : a.times_long(b);
  }

  bool operator<(const Natural& other) const;

 private:
  void add_long(const Natural& other);
  Natural times_long(const Natural& other) const;
  void trim();
  size_t length() const { return is_small() ? 1 : limbs_.size(); }
  const Limb* data() const { return is_small() ? &small_ : limbs_.data(); }

  Limb small_ = 0;
  std::vector<Limb> limbs_;  // Least significant first. None, or at least two, the last not 0.
};

// A whole number of any size and either sign.
struct Integer {
  Natural size;
  bool is_negative = false;

  explicit Integer(uint64_t number = 0) : size(number) {}
  Integer(Natural magnitude, bool negative) : size(std::move(magnitude)), is_negative(negative) {}
  bool is_zero() const { return size.is_zero(); }
  size_t limbs() const { return size.limbs(); }

  void operator+=(const Integer& other) {
    if (is_negative == other.is_negative) return size += other.size;
    if (other.size < size) return size -= other.size;
    const Natural smaller = std::move(size);
    *this = other;
    size -= smaller;
  }

  friend Integer operator*(const Integer& a, const Integer& b) {
    return {a.size * b.size, a.is_negative != b.is_negative};
  }
};

// A weight of 0 or more, as a double with an exponent of its own: a product of a thousand priors is
// far below 1e-308. The exponent moves in large steps, so most operations are those of a double.
class Scaled {
 public:
  // The number times two to the `exponent`.
  explicit Scaled(double number = 0, int64_t exponent = 0) : mantissa_(number) {
    assert(number >= 0 && std::isfinite(number));
    if (exponent == 0 && (number == 0 || (number >= kLeast && number < kMost))) return;
    int shift = 0;
    mantissa_ = std::frexp(number, &shift);
    steps_ = (exponent + shift) / kStep;
    mantissa_ = std::ldexp(mantissa_, int((exponent + shift) % kStep));
    rescale();
  }

  static Scaled from_log(double log) {
    if (std::abs(log) < 100 || std::isinf(log)) return Scaled(std::exp(log));
    const double twos = std::floor(log / kLogTwo);
    return Scaled(std::exp(log - twos * kLogTwo), int64_t(twos));
  }

  // The natural logarithm; minus infinity for 0.
  double log() const { return std::log(mantissa_) + double(steps_) * kStep * kLogTwo; }
  bool is_zero() const { return mantissa_ == 0; }
  size_t limbs() const { return 0; }

  void operator+=(Scaled other) {
    if (steps_ != other.steps_) {
      if (other.is_zero()) return;
      if (is_zero() || other.steps_ > steps_) std::swap(*this, other);
      other.mantissa_ = other.relative_to(steps_);
    }
    mantissa_ += other.mantissa_;
    rescale();
  }

  friend Scaled operator*(Scaled a, Scaled b) {
    a.mantissa_ *= b.mantissa_;
    a.steps_ += b.steps_;
    a.rescale();
    return a;
  }

  friend Scaled operator/(Scaled a, Scaled b) {
    assert(!b.is_zero());
    a.mantissa_ /= b.mantissa_;
    a.steps_ -= b.steps_;
    a.rescale();
    return a;
  }

  double share_of(Scaled whole) const {
    return whole.is_zero() ? 0 : std::min(1.0, (*this / whole).relative_to(0));
  }

 private:
  static constexpr int kStep = 256;
  static constexpr double kMost = 0x1p256, kLeast = 0x1p-256, kLogTwo = 0.693147180559945309417;

  void rescale() {
    if (mantissa_ >= kMost) {
      mantissa_ *= kLeast;
      ++steps_;
    } else if (mantissa_ < kLeast) {
      mantissa_ *= kMost;
      steps_ = is_zero() ? 0 : steps_ - 1;
    }
  }

  double relative_to(int64_t steps) const {
    return std::ldexp(mantissa_, kStep * int(std::clamp<int64_t>(steps_ - steps, -8, 8)));
  }

  double mantissa_;
  int64_t steps_ = 0;
};

}  // namespace diagnose
