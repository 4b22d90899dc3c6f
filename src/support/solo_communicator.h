#pragma once

#include <algorithm>
#include <stdexcept>

#include "support/communicator.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {

// One rank, with no MPI.
class SoloComm final : public Comm {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  int hosts() const override { return 1; }
  int cores() const override { return UsableCores(); }
  Traffic traffic() const override { return {}; }

  void BroadcastAmong(int /*ranks*/, Bytes /*data*/, int /*root*/) override {}
  void Sum(std::span<double> /*values*/) override {}
  void ReduceAmong(int /*ranks*/, std::span<double> /*values*/, Reduction /*how*/) override {}
  void AllGather(ConstBytes mine, Bytes all) override { std::ranges::copy(mine, all.begin()); }

  void Send(ConstBytes /*data*/, int /*to*/) override { NoPeer(); }
  void Receive(Bytes /*data*/, int /*from*/) override { NoPeer(); }
  void SendReceive(ConstBytes /*out*/, int /*to*/, Bytes /*in*/, int /*from*/) override {
    NoPeer();
  }

  Ticket StartSend(ConstBytes /*data*/, int /*to*/) override { NoPeer(); }
  Ticket StartReceive(Bytes /*data*/, int /*from*/) override { NoPeer(); }
  std::optional<std::size_t> FinishAny(std::span<const Ticket> /*tickets*/,
                                       bool /*wait*/) override {
    return std::nullopt;
  }

  [[noreturn]] void Abort(const std::string& message) override { throw RunError(message); }

 private:
  [[noreturn]] static void NoPeer() { throw std::logic_error("a lone rank has no peer"); }
};

}  // namespace unisum
