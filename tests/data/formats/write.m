% octave write.m writes the Matlab files v4.mat and v7.mat. All figures are made up.
dates = datenum(1990, [4; 7; 10; 13], 1);
data = [1.5 10; 2.5 NaN; NaN 30; 4.5 40];
names = char('gdp', 'jobs');
save -v4 v4.mat dates data names
macro = struct('dates', {cellstr(datestr(dates, 'yyyy-mm-dd'))}, 'data', data, 'names', {{'gdp', 'jobs'}});
save -v7 v7.mat macro
