function [baseMVA, bus, gen, branch, areas, gencost] = tables
baseMVA = 1; areas = [];
bus = [1 2 0 0 0 0 1 0 0 1 1 2 0; 2 3 9 0 0 0 1 1 0 1 1 2 0; 3 4 1 0 0 0 1 1 0 1 1 2 0];
gen = [1 0 0 1 -1 0 1 1 5 0; 1 0 0 1 -1 1 1 1 0 -1];
branch = [1 2 -1 0 0 0 0 0 3 0 1; 2 3 0 1 0 9 0 0 0 0 0];
gencost = [2 0 0 4 1 0 1 0; 1 0 0 2 -1 -9 0 0; 2 0 0 1 0 0 0 0; 2 0 0 0 0 0 0 0];
