// The part of CmdStan's command line that the driver implements. Anything else is refused.
#pragma once

#include <cmath>
#include <map>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>

class Arguments {
 public:
  Arguments(int argc, const char* argv[]) {
    std::string section;
    for (int i = 1; i < argc; ++i) {
      const std::string word = argv[i];
      if (sections_.count(word)) {
        section = word;
        continue;
      }
      const auto equals = word.find('=');
      std::string key = word.substr(0, equals);
      if (key == "file") key = section + " file";
      if (equals == std::string::npos || !values_.count(key)) refuse(word);
      values_[key] = word.substr(equals + 1);
    }
    require_one_of("method", {"sample"});
    require_one_of("algorithm", {"hmc"});
    require_one_of("engine", {"nuts"});
    require_one_of("metric", {"diag_e", "dense_e"});
  }

  const std::string& text(const std::string& key) const { return values_.at(key); }

  bool flag(const std::string& key) const {
    require_one_of(key, {"0", "1", "false", "true"});
    return text(key) == "1" || text(key) == "true";
  }

  // A number strictly between two bounds.
  double real(const std::string& key, double above, double below) const {
    std::istringstream stream(text(key));
    double value;
    if (!(stream >> value) || !stream.eof() || value <= above || value >= below) refuse_value(key);
    return value;
  }

  unsigned int count(const std::string& key, double least = 0, double most = 2147483647) const {
    const double value = real(key, least - 1, most + 1);
    if (value != std::floor(value)) refuse_value(key);
    return static_cast<unsigned int>(value);
  }

 private:
  [[noreturn]] static void refuse(const std::string& word) {
    throw std::invalid_argument("this driver does not implement the argument '" + word +
                                "'. Use an official CmdStan for it.");
  }

  [[noreturn]] void refuse_value(const std::string& key) const { refuse(key + "=" + text(key)); }

  void require_one_of(const std::string& key, const std::set<std::string>& choices) const {
    if (!choices.count(text(key))) refuse_value(key);
  }

  const std::set<std::string> sections_ = {"random", "data", "output", "adapt"};

  // CmdStan's defaults. The method and the seed have none here.
  std::map<std::string, std::string> values_ = {
      {"method", ""},         {"seed", ""},           {"id", "1"},
      {"data file", ""},      {"init", "2"},          {"output file", "output.csv"},
      {"refresh", "100"},     {"sig_figs", "8"},      {"save_cmdstan_config", "0"},
      {"num_samples", "1000"}, {"num_warmup", "1000"}, {"save_warmup", "0"},
      {"thin", "1"},          {"algorithm", "hmc"},   {"engine", "nuts"},
      {"max_depth", "10"},    {"stepsize", "1"},      {"metric", "diag_e"},
      {"metric_file", ""},    {"engaged", "1"},       {"delta", "0.8"},
      {"init_buffer", "75"},  {"term_buffer", "50"},  {"window", "25"},
      {"save_metric", "0"},
  };
};
