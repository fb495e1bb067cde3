# Two-step SUR. Arguments: a CSV of all variables, and a file with one formula a line. Prints the seconds taken.
args <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(systemfit))
data <- read.csv(args[1])
equations <- lapply(readLines(args[2]), as.formula)
cat(system.time(systemfit(equations, "SUR", data = data, methodResidCov = "noDfCor"))[["elapsed"]], "\n")
