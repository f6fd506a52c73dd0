// Stands in for CmdStan's main(): reads the arguments that cmdstanpy gives to `sample`, and calls
// Stan's own services. It is compiled once, and linked with each Stan program.
#include <stan/callbacks/interrupt.hpp>
#include <stan/callbacks/json_writer.hpp>
#include <stan/callbacks/stream_logger.hpp>
#include <stan/callbacks/unique_stream_writer.hpp>
#include <stan/io/empty_var_context.hpp>
#include <stan/io/json/json_data.hpp>
#include <stan/model/model_base.hpp>
#include <stan/services/sample/hmc_nuts_dense_e.hpp>
#include <stan/services/sample/hmc_nuts_dense_e_adapt.hpp>
#include <stan/services/sample/hmc_nuts_diag_e.hpp>
#include <stan/services/sample/hmc_nuts_diag_e_adapt.hpp>
#include <stan/version.hpp>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>

#include "arguments.hpp"

// stanc writes this function into each program's C++.
stan::model::model_base& new_model(stan::io::var_context& data, unsigned int seed,
                                   std::ostream* messages);

namespace {

using Context = std::unique_ptr<stan::io::var_context>;
using JsonWriter = stan::callbacks::json_writer<std::ofstream>;

Context read_json(const std::string& path) {
  if (path.empty()) return std::make_unique<stan::io::empty_var_context>();
  std::ifstream file(path);
  if (!file) throw std::invalid_argument("cannot read " + path);
  return std::make_unique<stan::json::json_data>(file);
}

// The output file X.csv, or with a suffix its companion X<suffix>.
std::unique_ptr<std::ofstream> open_output(const Arguments& args, const std::string& suffix = "") {
  std::filesystem::path path = args.text("output file");
  if (!suffix.empty()) path.replace_extension() += suffix;
  auto file = std::make_unique<std::ofstream>(path);
  if (!*file) throw std::invalid_argument("cannot write " + path.string());
  file->precision(args.count("sig_figs", 1, 18));
  return file;
}

// What cmdstanpy reads of CmdStan's record of a run.
void write_config(const Arguments& args, const std::string& model_name) {
  JsonWriter json(open_output(args, "_config.json"));
  json.begin_record();
  json.write("stan_major_version", stan::MAJOR_VERSION);
  json.write("stan_minor_version", stan::MINOR_VERSION);
  json.write("stan_patch_version", stan::PATCH_VERSION);
  json.write("model_name", model_name);
  json.write("id", args.count("id"));
  json.begin_record("method");
  json.write("value", "sample");
  json.begin_record("sample");
  json.write("algorithm", "hmc");
  for (const char* key : {"num_samples", "num_warmup", "thin", "max_depth"})
    json.write(key, args.count(key));
  json.write("save_warmup", args.flag("save_warmup"));
  json.end_record();
  json.end_record();
  json.end_record();
}

Context read_metric(const Arguments& args, size_t size) {
  namespace util = stan::services::util;
  if (!args.text("metric_file").empty()) return read_json(args.text("metric_file"));
  auto unit = args.text("metric") == "dense_e" ? util::create_unit_e_dense_inv_metric(size)
                                               : util::create_unit_e_diag_inv_metric(size);
  return std::make_unique<decltype(unit)>(std::move(unit));
}

int sample(const Arguments& args) {
  const unsigned int seed = args.count("seed", 0, 4294967295.0), chain = args.count("id");
  const int warmup = args.count("num_warmup"), draws = args.count("num_samples");
  const int thin = args.count("thin", 1), refresh = args.count("refresh");
  const int max_depth = args.count("max_depth", 1);
  const bool save_warmup = args.flag("save_warmup"), dense = args.text("metric") == "dense_e";
  const double step_size = args.real("stepsize", 0, INFINITY), delta = args.real("delta", 0, 1);
  const double jitter = 0, gamma = 0.05, kappa = 0.75, t0 = 10;  // CmdStan's defaults
  if (args.flag("engaged") && warmup == 0)
    throw std::invalid_argument("adaptation needs num_warmup above 0");

  // `init` is a file of starting values, or the radius within which they are drawn.
  const bool init_is_file = args.text("init").find_first_not_of("0123456789.") != std::string::npos;
  const double radius = init_is_file ? 2 : args.real("init", -1, INFINITY);
  const Context init = read_json(init_is_file ? args.text("init") : "");
  const Context data = read_json(args.text("data file"));
  const std::unique_ptr<stan::model::model_base> model(&new_model(*data, seed, &std::cout));
  const Context metric = read_metric(args, model->num_params_r());

  if (args.flag("save_cmdstan_config")) write_config(args, model->model_name());
  stan::callbacks::interrupt interrupt;
  stan::callbacks::stream_logger logger(std::cout, std::cout, std::cout, std::cerr, std::cerr);
  stan::callbacks::writer discard;
  stan::callbacks::unique_stream_writer<std::ofstream> csv(open_output(args), "# ");

  namespace nuts = stan::services::sample;
  if (!args.flag("engaged")) {
    const auto run = [&](auto&&... all) {
      return dense ? nuts::hmc_nuts_dense_e(all...) : nuts::hmc_nuts_diag_e(all...);
    };
    return run(*model, *init, *metric, seed, chain, radius, warmup, draws, thin, save_warmup,
               refresh, step_size, jitter, max_depth, interrupt, logger, discard, csv, discard);
  }
  JsonWriter adapted(args.flag("save_metric") ? open_output(args, "_metric.json") : nullptr);
  const auto run = [&](auto&&... all) {
    return dense ? nuts::hmc_nuts_dense_e_adapt(all...) : nuts::hmc_nuts_diag_e_adapt(all...);
  };
  return run(*model, *init, *metric, seed, chain, radius, warmup, draws, thin, save_warmup, refresh,
             step_size, jitter, max_depth, delta, gamma, kappa, t0, args.count("init_buffer"),
             args.count("term_buffer"), args.count("window"), interrupt, logger, discard, csv,
             discard, adapted);
}

}  // namespace

int main(int argc, const char* argv[]) {
  if (argc == 2 && std::string(argv[1]) == "info") {
    std::cout << "stan_version_major = " << stan::MAJOR_VERSION
              << "\nstan_version_minor = " << stan::MINOR_VERSION
              << "\nstan_version_patch = " << stan::PATCH_VERSION << "\nSTAN_THREADS=false\n";
    return 0;
  }
  try {
    return sample(Arguments(argc, argv));
  } catch (const std::exception& error) {
    std::cerr << "Error: " << error.what() << std::endl;
    return 1;
  }
}
