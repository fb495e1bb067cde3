# Rscript write.R writes the R files of this folder. All figures are made up.
quarters <- seq(as.Date("1990-04-01"), by = "quarter", length.out = 4)
gdp <- c(1.5, 2.5, NA, 4.5)
jobs <- c(10L, NA, 30L, 40L)
both <- cbind(gdp, jobs)
midnights <- function(zone) as.POSIXct(format(quarters), tz = zone)

frame <- data.frame(gdp, when = quarters, jobs)
saveRDS(frame, "frame.rds", compress = FALSE)
save(frame, file = "ascii.rda", ascii = TRUE, version = 2)

tibble <- tibble::tibble(when = midnights("Asia/Tokyo"), gdp, jobs)
subset <- rbind(frame, frame)[5:8, ]
mts <- ts(both, start = c(1990, 2), frequency = 4)
zoo <- zoo::zoo(both, zoo::as.yearqtr(quarters))
# This is how the package xts stores a series that is indexed by days.
xts <- structure(both, index = structure(as.numeric(midnights("UTC")), tzone = "UTC", tclass = "Date"), class = c("xts", "zoo"))
matrix <- `rownames<-`(both, format(quarters))
loose <- list(when = quarters, gdp = gdp, jobs = jobs)
long <- data.frame(series = factor(rep(c("gdp", "jobs"), each = 4), c("jobs", "gdp")), when = quarters, value = c(gdp, jobs))
data.table <- data.table::data.table(when = data.table::as.IDate(quarters), gdp, jobs = bit64::as.integer64(jobs))
zoneless <- data.frame(when = .POSIXct(as.numeric(midnights("Europe/Berlin")), ""), gdp, jobs)
nested <- frame
nested$shapes <- list(1, 1:2, 1:3, 1:4)
monthly <- ts(gdp, start = c(1999, 11), frequency = 12)
weekly <- ts(gdp, start = c(1999, 11), frequency = 52)
regions <- data.frame(
  area = c(1.5, 2.5), coastal = c(TRUE, NA), zone = factor(c(NA, "north")),
  row.names = c("S\u00e3o Paulo", iconv("Par\u00e1", "UTF-8", "latin1"))
)
helper <- function(x) x
save(tibble, subset, mts, zoo, xts, matrix, loose, long, data.table, zoneless, nested, monthly, weekly, regions, helper,
     file = "workspace.rda", compress = "xz")
