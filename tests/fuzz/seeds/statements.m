function mpc = statements
%{
The statements that the examples do without.
%}
define_constants;
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2, 1, 900, 3e2, 0, 0, 1, 1, 0, 11, 1, 1.1, .9];
mpc.gen = [1 0 0 Inf -Inf 1 10 1 ...
    5 0];
mpc.branch = [1 2 0.5 1.2 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [1 0 0 2 0 0 5 100; 2 0 0 3 0.1 0 0 0];
mpc.bus_name = {'it''s'; "two"};
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3;
for k = 1:size(mpc.branch, 1)
    if any(mpc.branch(k, 3:4) > 1) && ~isempty(find(mpc.bus(:, 2) == 3))
        mpc.branch(k, 3:4) = mpc.branch(k, 3:4) ./ (mpc.bus(1, BASE_KV)^2 / mpc.baseMVA);
    elseif ismember(k, [2 3]), return
    else
        mpc.branch(end + 1, :) = repmat(max(mod(k, 2), sum(ones(2, 1)')), 1, 13);
    end
end
mpc.gencost(2, :) = [];
