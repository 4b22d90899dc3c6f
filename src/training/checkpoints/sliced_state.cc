#include "training/checkpoints/sliced_state.h"

namespace unisum {

void SlicedState::Walk(StateFile* file, bool loading, FunctionRef<void(State&)> serialize) {
  file_ = file;
  loading_ = loading;
  if (!loading && keys_.keys_in_use() < keys_.whole().penalised_keys) {
    table_ = keys_.Tabulate({}, 0);
    coordinator_.OnFirstServer([&] {
      file_->WriteKeys(keys_.keys_in_use(), [&](PieceVisitor visit) { stream_(table_, visit); });
    });
  }
  serialize(*this);
  table_ = {};
}

bool SlicedState::HasField(const std::string& path) {
  bool has = false;
  coordinator_.OnFirstServer([&] { has = file_->Has(path); });
  return coordinator_.servers().Agreed(has);
}

void SlicedState::Visit(const std::string& path, Vector& slice) {
  loading_ ? Load(path, slice) : Save(path, slice);
}

void SlicedState::VisitCommon(const std::string& path, Vector& array) {
  InFile(path, array);
  if (!loading_) return;
  array.conservativeResize(coordinator_.servers().Agreed(array.size()));
  coordinator_.servers().FromFirst(std::as_writable_bytes(Span(array)));
}

void SlicedState::Save(const std::string& path, const Vector& slice) {
  const std::int64_t size = std::llround(space_.Total(static_cast<double>(slice.size())));
  const int width = KeyLayout::Of(keys_.whole().With(keys_.keys_in_use()), size).width;
  table_ = size > 0 ? keys_.Tabulate(Span(slice), width) : KeyTable();
  coordinator_.OnFirstServer([&] {
    file_->WriteByKey(
        path, size, [&](PieceVisitor visit) { stream_(table_, visit); },
        Span(slice).subspan(table_.values.size()));
  });
}

void SlicedState::Load(const std::string& path, Vector& slice) {
  KeyLayout layout;
  coordinator_.OnFirstServer([&] { layout = file_->LayoutOf(path, keys_.whole()); });
  layout = coordinator_.servers().Agreed(layout);
  slice.resize(layout.SizeFor(keys_.owned()));
  if (layout.width == 0) return;
  path_of_table_ = path;
  coordinator_.OnFirstServer([&] {
    file_->ReadFree(path, Span(slice).subspan(keys_.owned().penalised_keys * layout.width));
    deal_(layout.width);
  });
  keys_.Place(table_.values, layout.width, Span(slice));
}

// The pieces go round the ranks, and each owner then looks up its keys.
void SlicedState::AnswerDeal(const int& width) {
  Comm& comm = coordinator_.comm();
  const auto read = [&](PieceVisitor visit) {
    coordinator_.Guard([&] { file_->ReadByKey(path_of_table_, keys_.whole(), visit); });
  };
  KeyTable dealt{.width = width};
  ScatterInPieces(comm, comm.size(), read, dealt);
  table_.values = LookUp(comm, dealt, keys_.OwnedKeys(), keys_.whole().penalised_keys);
}

}  // namespace unisum
