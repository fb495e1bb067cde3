# Times the BMS package. Usage: Rscript bms.R FILE STEPS; zero steps enumerates. Prints seconds.
suppressMessages(library(BMS))
args <- commandArgs(trailingOnly = TRUE)
data <- read.csv(args[1])
steps <- as.numeric(args[2])
set.seed(0)
spent <- system.time(
  if (steps == 0) {
    bms(data, mcmc = "enumerate", g = "BRIC", mprior = "uniform", nmodel = 0, user.int = FALSE)
  } else {
    bms(data, mcmc = "bd", burn = 0, iter = steps, g = "BRIC", mprior = "uniform", nmodel = 0, user.int = FALSE)
  }
)
cat(spent[["elapsed"]], "\n")
