clc; a = [1 -2; 0.5 Inf]; disp(a);
b = sind(a) + cosd(a) - tand(a) .* asind(0.5) ./ acosd(0.5) + atand(a) .^ 2;
c = [deg2rad(a), rad2deg(a); sign(a), double(a)];
d = logical(a) & isinf(a) | isnan(a) | ~isfinite(a);
e = rem(a, 2) * all(d)' + length(c) + numel(c) + atan2(1, 2);
f = sparse([1; 2], [2; 1], [5 3]', 2, 3); g = sparse(2, 2); s = struct();
[r, k] = size(f); [PQ, ~, REF] = idx_bus;
f(:, 2) = []; f(3, 4) = 1; f(f > 2) = 0; h = f(:); h(end + 1) = 2; h(1) = [];
n = {1, 'a'; [1 2], {}}; n{3, 1} = 0:0.5:1; t = n(2, :);
for (k = [1 2; 3 4]) s.x = k(1) || k(2); end
