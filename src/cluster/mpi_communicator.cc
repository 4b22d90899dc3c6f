#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <vector>

#include "cluster/launcher.h"
#include "cluster/watchdog.h"
#include "support/agreement.h"
#include "support/refuse.h"
#include "support/stopwatch.h"
#include "support/threads.h"
#include "support/vector.h"
#include "unisum/errors.h"
#include "unisum/mpi.h"

namespace unisum {
namespace {

// MPI counts are ints, so long messages go in pieces. Sums go in shorter ones; see ValuesPerSum.
constexpr std::size_t kBytesPerMessage = std::size_t{1} << 30;

constexpr const char* kNoCommunicator =
    "ClusterOf needs a communicator of this rank's, after MPI_Init";

constexpr int kSubsetTag = 1;  // Open MPI would confuse it with messages of the tag 0.

template <class T, class Transfer>
void InPieces(std::span<T> data, std::size_t piece, Transfer transfer) {
  for (std::size_t at = 0; at < data.size(); at += piece) {
    transfer(data.data() + at, static_cast<int>(std::min(piece, data.size() - at)));
  }
}

bool MpiStarted() {
  int started = 0;
  MPI_Initialized(&started);
  return started != 0;
}

// Only the thread that calls unisum calls MPI.
void RequireThreadLevel() {
  int level = MPI_THREAD_SINGLE;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (is_main != 0 || level >= MPI_THREAD_SERIALIZED) return;
  throw InputError(
      "MPI was started for its main thread alone; call unisum from that thread, or ask "
      "MPI_Init_thread for MPI_THREAD_SERIALIZED");
}

// Starts MPI unless the caller has.
class MpiLifetime {
 public:
  MpiLifetime() : owned_(!MpiStarted()) {
    if (!owned_) return;
    const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const char* everywhere = std::getenv("OMPI_COMM_WORLD_SIZE");
    if (here != nullptr && everywhere != nullptr) {
      // On one host, probing for network fabrics only costs time.
      if (std::string(here) == everywhere) setenv("OMPI_MCA_pml", "ob1", 0);
      // A rank that spins while it waits takes the core from the rank that it waits for.
      if (std::strtol(here, nullptr, 10) > std::max(UsableCores(), CoresOfLauncher())) {
        setenv("OMPI_MCA_mpi_yield_when_idle", "1", 0);
      }
    }
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    int size = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    RequireAllTasksJoined(size);
  }
  MpiLifetime(const MpiLifetime&) = delete;
  MpiLifetime& operator=(const MpiLifetime&) = delete;
  ~MpiLifetime() {
    if (owned_) MPI_Finalize();
  }

 private:
  bool owned_;
};

class MpiComm final : public Comm {
 public:
  explicit MpiComm(MPI_Comm communicator) {
    RequireThreadLevel();
    if (MPI_Comm_dup(communicator, &ranks_) != MPI_SUCCESS)
      throw RunError("MPI cannot copy the communicator");
    // The copy has the caller's handler, and mpi4py's lets a failed call return.
    MPI_Comm_set_errhandler(ranks_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(ranks_, &rank_);
    MPI_Comm_size(ranks_, &size_);
    RequireOneVersion();
    SurveyHosts();
  }
  MpiComm(const MpiComm&) = delete;
  MpiComm& operator=(const MpiComm&) = delete;
  ~MpiComm() override {
    int ended = 0;
    MPI_Finalized(&ended);
    if (ended != 0) return;
    for (auto& [count, subset] : subsets_) MPI_Comm_free(&subset);
    MPI_Comm_free(&ranks_);
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int hosts() const override { return hosts_; }
  int cores() const override { return cores_; }
  Traffic traffic() const override { return traffic_; }

  void BroadcastAmong(int ranks, Bytes data, int root) override {
    const Wait wait =
        rank_ == root ? Begin(data.size() * PeersOf(root, ranks), 0) : Begin(0, data.size());
    InPieces(data, kBytesPerMessage, [&](std::byte* piece, int count) {
      MPI_Bcast(piece, count, MPI_BYTE, root, First(ranks));
    });
  }

  void Sum(Out values) override {
    const Wait wait = rank_ == 0 ? Begin(0, values.size_bytes() * PeersOf(0, size_))
                                 : Begin(values.size_bytes(), 0);
    InPieces(values, ValuesPerSum(), [&](double* piece, int count) {
      MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : piece, piece, count, MPI_DOUBLE, MPI_SUM, 0, ranks_);
    });
  }

  void ReduceAmong(int ranks, Out values, Reduction reduction) override {
    const std::size_t bytes = values.size_bytes() * PeersOf(0, ranks);
    const Wait wait = Begin(bytes, bytes);
    InPieces(values, ValuesPerSum(), [&](double* piece, int count) {
      MPI_Allreduce(MPI_IN_PLACE, piece, count, MPI_DOUBLE,
                    reduction == Reduction::kSum ? MPI_SUM : MPI_MAX, First(ranks));
    });
  }

  void AllGather(ConstBytes mine, Bytes all) override {
    const Wait wait = Begin(mine.size() * (size_ - 1), mine.size() * (size_ - 1));
    const int count = static_cast<int>(mine.size());
    MPI_Allgather(mine.data(), count, MPI_BYTE, all.data(), count, MPI_BYTE, ranks_);
  }

  void Send(ConstBytes data, int to) override {
    const Wait wait = Begin(data.size(), 0);
    InPieces(data, kBytesPerMessage, [&](const std::byte* piece, int count) {
      MPI_Send(piece, count, MPI_BYTE, to, 0, ranks_);
    });
  }

  void Receive(Bytes data, int from) override {
    const Wait wait = Begin(0, data.size());
    InPieces(data, kBytesPerMessage, [&](std::byte* piece, int count) {
      MPI_Recv(piece, count, MPI_BYTE, from, 0, ranks_, MPI_STATUS_IGNORE);
    });
  }

  void SendReceive(ConstBytes out, int to, Bytes in, int from) override {
    pending_.clear();
    InPieces(out, kBytesPerMessage, [&](const std::byte* piece, int count) {
      MPI_Isend(piece, count, MPI_BYTE, to, 0, ranks_, &pending_.emplace_back());
    });
    Receive(in, from);
    const Wait wait = Begin(out.size(), 0);
    MPI_Waitall(static_cast<int>(pending_.size()), pending_.data(), MPI_STATUSES_IGNORE);
  }

  Ticket StartSend(ConstBytes data, int to) override {
    if (data.empty()) return kNoTicket;
    const Wait wait = Begin(data.size(), 0);
    const Ticket ticket = FreeTicket();
    MPI_Isend(data.data(), Length(data), MPI_BYTE, to, 0, ranks_, &requests_[ticket]);
    return ticket;
  }

  Ticket StartReceive(Bytes data, int from) override {
    if (data.empty()) return kNoTicket;
    const Wait wait = Begin(0, data.size());
    const Ticket ticket = FreeTicket();
    MPI_Irecv(data.data(), Length(data), MPI_BYTE, from, 0, ranks_, &requests_[ticket]);
    return ticket;
  }

  std::optional<std::size_t> FinishAny(std::span<const Ticket> tickets, bool wait) override {
    const Wait waiting = Begin(0, 0);
    pending_.clear();
    for (const Ticket ticket : tickets)
      pending_.push_back(ticket == kNoTicket ? MPI_REQUEST_NULL : requests_[ticket]);
    const auto count = static_cast<int>(pending_.size());
    int place = MPI_UNDEFINED;
    int finished = 0;
    wait ? MPI_Waitany(count, pending_.data(), &place, MPI_STATUS_IGNORE)
         : MPI_Testany(count, pending_.data(), &place, &finished, MPI_STATUS_IGNORE);
    if (place == MPI_UNDEFINED) return std::nullopt;
    free_tickets_.push_back(tickets[place]);
    return place;
  }

  void SetTimeout(double seconds) override { watchdog_.Start(seconds, rank_); }

  [[noreturn]] void Abort(const std::string& message) override {
    std::fprintf(stderr, "unisum: error: rank %d: %s\n", rank_, message.c_str());
    MPI_Abort(ranks_, 1);
    std::abort();
  }

 private:
  // The first message of every version: a line of fixed length, which any other can read.
  void RequireOneVersion() {
    struct Greeting {
      char version[64];
      char host[192];
    };
    Greeting own{UNISUM_VERSION, {}};
    HostName().copy(own.host, sizeof own.host - 1);
    std::vector<Greeting> all(size_);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, ranks_);
    for (const Greeting& other : all) {
      if (std::string_view(other.version) == all[0].version) continue;
      // The ranks may share nothing else, so no more is asked of them.
      if (rank_ == 0) {
        std::fprintf(stderr,
                     "unisum: error: the ranks run different versions: %s on %s, and %s on %s; "
                     "install one on all hosts\n",
                     all[0].version, all[0].host, other.version, other.host);
      }
      MPI_Barrier(ranks_);
      std::_Exit(2);
    }
  }

  // Counts the hosts, and shares each host's cores among the ranks on it.
  void SurveyHosts() {
    MPI_Comm host = MPI_COMM_NULL;
    MPI_Comm_split_type(ranks_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    int place = 0;
    int neighbours = 0;
    MPI_Comm_rank(host, &place);
    MPI_Comm_size(host, &neighbours);
    cpu_set_t mask;
    CPU_ZERO(&mask);
    sched_getaffinity(0, sizeof mask, &mask);
    MPI_Allreduce(MPI_IN_PLACE, &mask, sizeof mask, MPI_BYTE, MPI_BOR, host);
    MPI_Comm_free(&host);

    hosts_ = place == 0 ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &hosts_, 1, MPI_INT, MPI_SUM, ranks_);
    cores_ = std::clamp(CPU_COUNT(&mask) / neighbours, 1, UsableCores());
    MPI_Allreduce(MPI_IN_PLACE, &cores_, 1, MPI_INT, MPI_MIN, ranks_);
  }

  // Pieces spare MPI a temporary of the whole length. On one host they should stay in cache, but
  // between hosts each costs round trips in which the link is idle.
  std::size_t ValuesPerSum() const { return std::size_t{1} << (hosts_ == 1 ? 15 : 21); }

  // Traffic is counted as if the root spoke to each rank directly.
  std::size_t PeersOf(int root, int ranks) const { return rank_ == root ? ranks - 1 : 1; }

  // The communicator of the first so many ranks, which they make together on its first use.
  MPI_Comm First(int ranks) {
    if (ranks == size_) return ranks_;
    const auto [found, is_new] = subsets_.try_emplace(ranks, MPI_COMM_NULL);
    if (!is_new) return found->second;
    MPI_Group all = MPI_GROUP_NULL;
    MPI_Group first = MPI_GROUP_NULL;
    int range[][3] = {{0, ranks - 1, 1}};
    MPI_Comm_group(ranks_, &all);
    MPI_Group_range_incl(all, 1, range, &first);
    MPI_Comm_create_group(ranks_, first, kSubsetTag, &found->second);
    MPI_Group_free(&first);
    MPI_Group_free(&all);
    return found->second;
  }
  // Times a call, under the watchdog's eye.
  struct Wait {
    ~Wait() { seconds += stopwatch.seconds(); }

    Watchdog::Wait watched;
    double& seconds;
    Stopwatch stopwatch{};
  };
  Wait Begin(std::size_t sent, std::size_t received) {
    traffic_.sent += static_cast<std::int64_t>(sent);
    traffic_.received += static_cast<std::int64_t>(received);
    return {Watchdog::Wait(watchdog_), traffic_.waiting_seconds};
  }

  Ticket FreeTicket() {
    if (free_tickets_.empty()) {
      requests_.emplace_back();
      return static_cast<Ticket>(requests_.size()) - 1;
    }
    const Ticket ticket = free_tickets_.back();
    free_tickets_.pop_back();
    return ticket;
  }

  // A ticket is for one message, which cannot go in pieces.
  int Length(ConstBytes data) {
    if (data.size() <= kBytesPerMessage) return static_cast<int>(data.size());
    Abort("a message between a worker and a server is over 1 GiB; raise --servers");
  }

  MpiLifetime lifetime_;
  MPI_Comm ranks_ = MPI_COMM_NULL;
  std::map<int, MPI_Comm> subsets_;
  int rank_ = 0;
  int size_ = 1;
  int hosts_ = 1;
  int cores_ = 1;
  Traffic traffic_;
  std::vector<MPI_Request> requests_;  // By ticket.
  std::vector<Ticket> free_tickets_;
  std::vector<MPI_Request> pending_;
  Watchdog watchdog_;
};

}  // namespace

bool UnderLauncher() { return HasMpiLauncher() || MpiStarted(); }

std::shared_ptr<Comm> JoinWorld() { return std::make_shared<MpiComm>(MPI_COMM_WORLD); }

Cluster ClusterOf(MPI_Comm communicator) {
  Refuse(!MpiStarted() || communicator == MPI_COMM_NULL, kNoCommunicator);
  return Cluster(std::make_shared<MpiComm>(communicator));
}

std::shared_ptr<Comm> JoinCommunicator(int handle) {
  Refuse(!MpiStarted() || MPI_Comm_f2c(handle) == MPI_COMM_NULL, kNoCommunicator);
  return std::make_shared<MpiComm>(MPI_Comm_f2c(handle));
}

}  // namespace unisum
