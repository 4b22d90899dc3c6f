#include <gmock/gmock.h>

#include <thread>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "training/program_runs.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr Recipe kFewColumns{.rows = 90, .columns = 7, .classes = 3};
constexpr Recipe kManyColumns{.rows = 90, .columns = 1500, .density = 0.01};

Summary OnServers(int servers, int ranks, const Table& table, TrainOptions options,
                  const Callbacks& callbacks = {}) {
  options.cluster = {.exchange = "sync", .servers = servers};
  return TrainOn(table, options, ranks, callbacks);
}

void ExpectSameOnThreeServers(const Table& table, TrainOptions options) {
  SCOPED_TRACE(testing::Message() << options.method.name << ' ' << options.method.geometry << ' '
                                  << options.problem.constraint << ", " << table.columns
                                  << " columns");
  options.stopping = {.tol = 0, .iterations = 12};
  const Summary one = OnServers(1, 1, table, options);
  const Summary three = OnServers(3, 4, table, options);
  EXPECT_LT(RelativeDistance(PointOf(three), PointOf(one)), 1e-7);
  EXPECT_EQ(three.servers, 3);
  EXPECT_NEAR(three.last.objective, one.last.objective, 1e-6);
  ASSERT_EQ(one.last.gap.has_value(), options.problem.hidden.empty());
  ASSERT_EQ(three.last.gap.has_value(), one.last.gap.has_value());
  if (one.last.gap) {
    EXPECT_NEAR(*three.last.gap, *one.last.gap, 1e-4 * *one.last.gap + 1e-12);
  }
}

TEST(Servers, GiveEveryMethodsOwnSteps) {
  for (const Recipe& recipe : {kFewColumns, kManyColumns}) {
    const Table table = MakeTable(recipe);
    for (const MethodEntry& method : LinearMethods()) {
      if (method.usage == "auto") continue;
      TrainOptions options{.method = {.name = std::string(method.usage)}};
      if (method.Can(kBatches)) options.method.batch_size = 20;
      if (method.Can(kL1)) options.problem = {.l2 = 0.01, .l1 = 0.001};
      ExpectSameOnThreeServers(table, options);
    }
  }
}

TEST(Servers, ShareEveryConstraintAndGeometryAndANetwork) {
  const Table table = MakeTable(kFewColumns);
  for (const char* constraint : {"l2-ball:0.3", "l1-ball:0.5", "box:0:0.1", "simplex"}) {
    ExpectSameOnThreeServers(table, {.problem = {.constraint = constraint},
                                     .method = {.name = "usgm", .batch_size = 9}});
    for (const char* geometry : {"adagrad", "pnorm"}) {
      ExpectSameOnThreeServers(table, {.problem = {.constraint = constraint},
                                       .method = {.name = "aprox", .geometry = geometry}});
    }
  }
  ExpectSameOnThreeServers(table, {.problem = {.constraint = "simplex"},
                                   .method = {.name = "aprox", .geometry = "entropy"}});
  ExpectSameOnThreeServers(table,
                           {.problem = {.hidden = {6}}, .method = {.name = "sgd", .step = 0.1}});
}

TEST(Servers, KeepTheRoutesOfANetworkAndOfAQuadratic) {
  Table table = MakeTable(kFewColumns);
  for (double& value : table.values) value += 3;  // So that the network centres its features.
  ExpectSameOnThreeServers(table, {.problem = {.hidden = {6}}});

  const TempFolder folder;
  const std::string returns = folder.Write("returns", MakeTable(kFewColumns).AsLibsvm());
  const std::string options = "--problem mean-variance --constraint simplex --tol 1e-9 --servers ";
  const Trained one = TrainProgram(3, returns, options + "1");
  const Trained three = TrainProgram(3, returns, options + "3");
  EXPECT_EQ(three.epochs, one.epochs);
  EXPECT_LT(RelativeDistance(three.point, one.point), 1e-6);
}

TEST(Servers, AutoProvesTheSameOptimum) {
  const Table table = MakeTable(kManyColumns);
  for (const ProblemOptions& problem : {ProblemOptions{}, {.l1 = 0.01}, {.loss = "hinge"}}) {
    const TrainOptions options{.problem = problem, .stopping = {.tol = 1e-7}};
    const Summary sliced = OnServers(2, 3, table, options);
    EXPECT_EQ(sliced.status, Status::kConverged);
    EXPECT_NEAR(sliced.last.objective, TrainOn(table, options).last.objective,
                options.stopping.tol);
  }
}

TEST(Servers, ACheckpointMovesBetweenTheirCounts) {
  const Table table = MakeTable({.rows = 90, .columns = 1500, .classes = 3, .density = 0.01});
  for (const char* method : {"sgd", "svrg", "saga", "adam", "lbfgs", "usfgm"}) {
    TrainOptions options{.method = {.name = method}, .stopping = {.tol = 0, .iterations = 9}};
    const Summary unbroken = OnServers(1, 1, table, options);
    const TempFolder folder;
    options.saving = {.checkpoint = folder.Path("run"), .resume = true};
    options.stopping.iterations = 0;
    Summary moved;
    for (const int servers : {1, 4, 2, 1}) {
      moved =
          OnServers(servers, 4, table, options, {.progress = [](const Progress&) { return true; }});
      options.stopping.iterations.value() += 3;
    }
    EXPECT_EQ(moved.resumed_at, 6);
    EXPECT_LT(RelativeDistance(PointOf(moved), PointOf(unbroken)), 1e-9) << method;
  }
}

TEST(Servers, FourOnEightRanksSpreadTheBytesEvenIfTheBusyKeysAreBunched) {
  Table table = MakeTable({.rows = 400, .columns = 12000, .density = 0.002});
  for (std::int64_t row = 0; row < table.rows(); ++row) std::fill_n(&table.at(row, 0), 64, 0.1);
  const TempFolder folder;
  const std::string data = folder.Write("data", table.AsLibsvm());
  const std::string options = "--method sgd --batch-size 64 --iterations 100 --tol 0 --servers ";
  const Trained one = TrainProgram(8, data, options + "1");
  const Trained four = TrainProgram(8, data, options + "4");
  EXPECT_LT(RelativeDistance(four.point, one.point), 1e-5);
  EXPECT_LT(RelativeDistance(TrainProgram(8, data, options + "2").point, one.point), 1e-5);
  EXPECT_GT(four.busiest_server_bytes, 0);
  EXPECT_LE(four.busiest_server_bytes, 0.3 * one.busiest_server_bytes);
}

TEST(Servers, AFaultOnTheFirstEndsAll) {
  const Table table = MakeTable(kFewColumns);
  TrainOptions options{.method = {.name = "sgd"}};
  const auto fail = [](const Progress& progress) {
    return progress.epochs < 2 || (throw RunError("no more"), false);
  };
  EXPECT_THAT([&] { OnServers(2, 3, table, options, {.progress = fail}); },
              ThrowsMessage<RunError>(HasSubstr("no more")));
  EXPECT_THAT([&] { OnServers(4, 3, table, options); },
              ThrowsMessage<InputError>(HasSubstr("only 3 ranks")));
  options.method.init = "/no/such/model";
  EXPECT_THAT([&] { OnServers(3, 3, table, options); },
              ThrowsMessage<InputError>(HasSubstr("/no/such/model")));
}

// Uneven threads make uneven weights, and so more noise. Only averages are compared.
TEST(Async, ComesCloseWithinItsBound) {
  for (const Recipe& recipe :
       {Recipe{.rows = 400}, Recipe{.rows = 400, .columns = 1500, .density = 0.01}}) {
    const Table table = MakeTable(recipe);
    TrainOptions options{.problem = {.l2 = 0.02}, .stopping = {.tol = 1e-10}};
    const double optimum = TrainOn(table, options).last.objective;
    for (const MethodOptions& method :
         {MethodOptions{.name = "sgd"},
          {.name = "svrg"},
          {.name = "adagrad"},
          {.name = "aprox", .average = "linear", .aprox_model = "linear", .geometry = "adagrad"}}) {
      for (const std::int64_t staleness : {0, 6}) {
        options.method = method;
        options.method.batch_size = 10;
        options.stopping = {.tol = 0, .epochs = 80};
        options.cluster = {.exchange = "async", .staleness = staleness};
        const Summary summary = TrainOn(table, options, 3);
        options.cluster = {};
        const double sync_error = TrainOn(table, options).last.objective - optimum;
        EXPECT_LT(summary.last.objective - optimum,
                  2 * sync_error + (method.name == "svrg" ? 1e-7 : 0.01) * optimum)
            << method.name;
        EXPECT_LE(summary.staleness.value().oldest_applied, staleness);
        EXPECT_EQ(summary.exchange, "async");
      }
    }
  }
}

// Rank r's rows all pull towards r, and `delay` runs in each of its calls.
Summary MeanOfRanks(const TrainOptions& options, const std::function<void(int)>& delay) {
  Summary result;
  OnRanks(3, [&](Comm& team) {
    const auto add = [&](auto rows, auto x, auto gradient) {
      delay(team.rank());
      const auto count = static_cast<double>(rows.size());
      gradient[0] += count * (x[0] - team.rank());
      return count * std::pow(x[0] - team.rank(), 2) / 2;
    };
    const Summary summary =
        Minimize(Borrowed(team), FiniteSum{1000, add}, std::vector{0.0}, options);
    if (team.is_coordinator()) result = summary;
  });
  return result;
}

TEST(Async, ASlowWorkersShardStillCountsInFull) {
  const TrainOptions options{
      .method = {.name = "sgd", .batch_size = 1, .step = 0.02, .average = "linear"},
      .stopping = {.tol = 0, .iterations = 9000},
      .cluster = {.exchange = "async"}};
  const Summary summary = MeanOfRanks(options, [](int rank) {
    std::this_thread::sleep_for(std::chrono::microseconds(rank == 2 ? 300 : 0));
  });
  EXPECT_NEAR(summary.model.value().weights()[0], 1, 0.1);
}

TEST(Async, AWorkersFaultEndsAll) {
  for (const int faulty : {0, 2}) {
    int calls = 0;
    const auto fail = [&](int rank) {
      if (rank == faulty && ++calls == 20) throw std::runtime_error("the disk is gone");
    };
    EXPECT_THAT(
        [&] {
          MeanOfRanks({.method = {.name = "sgd", .step = 0.1},
                       .stopping = {.tol = 0},
                       .cluster = {.exchange = "async"}},
                      fail);
        },
        ThrowsMessage<RunError>(HasSubstr("the disk is gone")));
  }
}

TEST(RankReports, NameTheSlowRankAndBalanceTheBytes) {
  const TrainOptions options{.method = {.name = "gd", .step = 0.1},
                             .stopping = {.tol = 0, .iterations = 10}};
  const Summary summary = MeanOfRanks(options, [](int rank) {
    std::this_thread::sleep_for(std::chrono::milliseconds(rank == 1 ? 80 : 0));
  });
  EXPECT_EQ(summary.straggler, 1);
  std::int64_t balance = 0;
  for (const RankReport& rank : summary.ranks) balance += rank.bytes_sent - rank.bytes_received;
  EXPECT_EQ(balance, 0);
  EXPECT_GT(summary.ranks.at(2).bytes_sent, 0);
}

TEST(ClusterOptions, ThatDoNotGoTogetherAreRefused) {
  const auto expect = [](const char* method, const ClusterOptions& cluster, const char* advice) {
    EXPECT_THAT([&] { Validate({.method = {.name = method}, .cluster = cluster}); },
                ThrowsMessage<InputError>(HasSubstr(advice)));
  };
  expect("auto", {.exchange = "async"}, "sgd, svrg, adagrad");
  expect("sgd", {.staleness = 3}, "needs --exchange async");
  expect("sgd", {.exchange = "async", .servers = 2}, "needs --exchange sync");
  EXPECT_THAT(
      [] {
        Validate({.problem = {.kind = "mean-variance"},
                  .method = {.name = "csaga"},
                  .cluster = {.servers = 2}});
      },
      ThrowsMessage<InputError>(HasSubstr("whole model")));
}

}  // namespace
}  // namespace unisum
