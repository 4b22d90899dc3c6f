#pragma once

#include "cluster/table_stream.h"
#include "problems/space.h"
#include "storage/state_file.h"

namespace unisum {

// A walk that all servers take together, over a file that rank 0 alone has open. The file has its
// vectors in the order of the keys, so it does not depend on the ranks, and no rank ever holds more
// of one than its slice and a piece. Constructed on every rank.
class SlicedState final : public State {
 public:
  SlicedState(Coordinator& coordinator, const KeyMap& keys, const Space& space)
      : coordinator_(coordinator), keys_(keys), space_(space) {}

  // `file` is null on the other servers.
  void Walk(StateFile* file, bool loading, FunctionRef<void(State&)> serialize);

  bool loading() const override { return loading_; }

 private:
  void InFile(const std::string& path, auto& field) {
    coordinator_.OnFirstServer([&] { (*file_)(path, field); });
  }

  void VisitNumber(const std::string& path, auto& number) {
    InFile(path, number);
    if (loading_) number = coordinator_.servers().Agreed(number);
  }

  bool HasField(const std::string& path) override;
  void Visit(const std::string& path, std::int64_t& number) override { VisitNumber(path, number); }
  void Visit(const std::string& path, double& number) override { VisitNumber(path, number); }
  void Visit(const std::string& path, RowTable& table) override { InFile(path, table); }
  void Visit(const std::string& path, Vector& slice) override;
  void VisitCommon(const std::string& path, Vector& array) override;

  void Save(const std::string& path, const Vector& slice);
  void Load(const std::string& path, Vector& slice);
  void AnswerDeal(const int& width);

  Coordinator& coordinator_;
  const KeyMap& keys_;
  const Space& space_;
  StateFile* file_ = nullptr;
  bool loading_ = false;

  KeyTable table_;  // The vector that is passing.
  std::string path_of_table_;
  TableStream stream_{coordinator_, {&table_}};
  Query<int> deal_{coordinator_, this, &SlicedState::AnswerDeal};
};

}  // namespace unisum
