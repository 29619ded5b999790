#include <time.h>

#include <cstdint>
#include <sstream>

#include "lsbatch.hpp"

namespace lsbatch {
namespace {

constexpr std::chrono::milliseconds kCheckInterval{100};

double thread_cpu_seconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

[[noreturn]] void exceed(const char* resource, double limit, const char* unit) {
  std::ostringstream message;
  message << "passed the " << resource << " limit of " << limit << ' ' << unit;
  throw Stopped(message.str());
}

}  // namespace

Budget::Budget(double cpu_seconds, std::size_t bytes, std::function<bool()> cancelled)
    : cpu_seconds_(cpu_seconds),
      bytes_(bytes ? bytes : SIZE_MAX),
      cancelled_(std::move(cancelled)),
      started_(thread_cpu_seconds()),
      next_check_(std::chrono::steady_clock::now() + kCheckInterval) {}

double Budget::restart() {
  const double before = started_;
  started_ = thread_cpu_seconds();
  return started_ - before;
}

void Budget::exceed_memory() const { exceed("memory", bytes_ / 1e6, "MB"); }

void Budget::check_clock() {
  if (cpu_seconds_ > 0 && polls_ % 64 == 0 && thread_cpu_seconds() - started_ > cpu_seconds_) {
    exceed("time", cpu_seconds_, "s");
  }
  const auto now = std::chrono::steady_clock::now();
  if (now < next_check_) return;
  next_check_ = now + kCheckInterval;
  if (cancelled_ && cancelled_()) throw Cancelled();
}

}  // namespace lsbatch
