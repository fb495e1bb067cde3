% Times Tao Zha's routines, as Debian's dynare ships them, on the data and pattern in a folder.
% Usage: octave zha.m FOLDER LAGS DRAWS. Prints seconds a draw for a0, then for the lag coefficients.
addpath('/usr/lib/dynare/contrib/ms-sbvar/TZcode/MatlabFiles');
warning('off', 'all');
args = argv();
data = csvread([args{1} '/data.csv']);
free = csvread([args{1} '/free.csv']);
p = str2double(args{2});
draws = str2double(args{3});
m = columns(data);
k = m * p + 1;
hyper = [1; 0.2; 1; 1; 1; 1];
U = cell(m, 1);
V = cell(m, 1);
for i = 1:m
  U{i} = full(eye(m))(:, free(i, :) == 1);
  V{i} = full(eye(k));
end
[xx, xy, yy, T] = fn_dataxy(m, p, data, hyper, 0);
[walk, cov0, covp] = fn_rnrprior_covres_dobs(m, 12, p, data, hyper, 1, [0; 0], 1:4);
[mean_prior, prec0_prior, precp_prior] = fn_rlrprior(U, V, walk, cov0, covp, m);
[P, prec0, precp] = fn_rlrpostr(xx, xy, yy, mean_prior, prec0_prior, precp_prior, U, V);
[~, UT, root, ~, gain] = fn_gibbsrvar_setup(prec0, U, precp, P, V, m, T);
A = diag(1 ./ std(data));
F = zeros(k, m);
spent = [0 0];
for draw = 1:draws
  tic;
  A = fn_gibbsrvar(A, UT, m, T, sum(free, 2), 1:m);
  spent(1) += toc;
  tic;
  for i = 1:m
    F(:, i) = gain{i} * A(:, i) + root{i} * randn(k, 1);
  end
  spent(2) += toc;
end
printf('%g %g\n', spent / draws);
