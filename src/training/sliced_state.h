#pragma once

#include "cluster/coordinator.h"
#include "methods/state.h"
#include "problems/space.h"

namespace unisum {

// A walk that all servers take together, over a file that rank 0 alone has open. The file holds
// whole vectors, so it does not depend on the number of servers.
class SlicedState final : public State {
 public:
  // `file` is null on the other servers.
  SlicedState(Coordinator& coordinator, const Space& space, State* file, bool loading)
      : coordinator_(coordinator), space_(space), file_(file), loading_(loading) {}

  bool loading() const override { return loading_; }

 private:
  template <class Field>
  void InFile(const std::string& path, Field& field) {
    coordinator_.OnFirstServer([&] { (*file_)(path, field); });
  }
  template <class Number>
  void VisitNumber(const std::string& path, Number& number) {
    InFile(path, number);
    if (loading_) number = coordinator_.servers().Agreed(number);
  }

  void Visit(const std::string& path, std::int64_t& number) override { VisitNumber(path, number); }
  void Visit(const std::string& path, double& number) override { VisitNumber(path, number); }
  void Visit(const std::string& path, RowTable& table) override { InFile(path, table); }

  void Visit(const std::string& path, Vector& slice) override {
    Vector whole = loading_ ? Vector() : space_.Gather(slice);
    InFile(path, whole);
    if (loading_) slice = space_.Scatter(whole);
  }

  void VisitCommon(const std::string& path, Vector& array) override {
    InFile(path, array);
    if (!loading_) return;
    array.conservativeResize(coordinator_.servers().Agreed(array.size()));
    coordinator_.servers().FromFirst(std::as_writable_bytes(Span(array)));
  }

  Coordinator& coordinator_;
  const Space& space_;
  State* file_;
  bool loading_;
};

}  // namespace unisum
