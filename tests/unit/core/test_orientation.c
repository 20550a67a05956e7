/* The colouring that orients the links of method `scheduled`, on random graphs. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/random.h"
#include "method/published/scheduled/orientation.h"

enum {
    MOST = 40,
    STEP_LIMIT = 100000
};

typedef struct {
    int count;
    bool joins[MOST][MOST];
    tl_vertex vertices[MOST];
} graph;

static void join(graph *g, int a, int b) {
    g->joins[a][b] = g->joins[b][a] = true;
}

/* Runs all vertices in lockstep. They must find the colours final together. */
static void colour(graph *g) {
    for (int i = 0; i < g->count; i++) {
        g->vertices[i] = tl_vertex_start(i + 1, g->count, 2, 10);
    }
    int finished = 0;
    for (int iteration = 1; finished == 0 && iteration < STEP_LIMIT; iteration++) {
        tl_vertex_view before[MOST], neighbours[MOST];
        for (int i = 0; i < g->count; i++) {
            before[i] = g->vertices[i].view;
        }
        for (int i = 0; i < g->count; i++) {
            int degree = 0;
            for (int j = 0; j < g->count; j++) {
                if (g->joins[i][j]) {
                    neighbours[degree++] = before[j];
                }
            }
            finished += tl_vertex_iterate(&g->vertices[i], neighbours, degree, iteration);
        }
    }
    assert_int_equal(finished, g->count);
}

/* Takes away the vertices that wait for none, as Algorithm 1 would, and counts the layers less
 * one. A cycle, or a link that points nowhere, fails. */
static int diameter_of(const graph *g) {
    int layer_of[MOST] = {0}, layer = 0;
    for (int left = g->count; left > 0;) {
        int before = left;
        layer++;
        for (int i = 0; i < g->count; i++) {
            bool waits = layer_of[i] > 0;
            for (int j = 0; j < g->count; j++) {
                waits |= g->joins[i][j] && (layer_of[j] == 0 || layer_of[j] == layer) &&
                         g->vertices[j].view.colour <= g->vertices[i].view.colour;
            }
            layer_of[i] = waits ? layer_of[i] : layer;
            left -= !waits;
        }
        assert_true(left < before);
    }
    return layer - 1;
}

/* A tree with further edges, from none to nearly all. */
static int draw_graph(uint64_t seed, graph *g) {
    tl_random random = {seed};
    *g = (graph){.count = 2 + tl_random_below(&random, MOST - 1)};
    double density = tl_random_unit(&random);
    int edges = 0;
    for (int i = 1; i < g->count; i++) {
        join(g, i, tl_random_below(&random, i));
        for (int j = 0; j < i; j++) {
            if (tl_random_unit(&random) < density * density * density) {
                join(g, i, j);
            }
            edges += g->joins[i][j];
        }
    }
    return edges;
}

static void random_graphs_are_oriented_without_a_cycle(void **state) {
    (void)state;
    int not_planar = 0;
    for (uint64_t seed = 1; seed <= 1000; seed++) {
        graph g;
        int edges = draw_graph(seed, &g), bound = 0;
        not_planar += g.count > 2 && edges > 3 * g.count - 6;
        colour(&g);
        for (int i = 0; i < g.count; i++) {
            assert_true(g.vertices[i].view.colour <= g.vertices[i].bound);
            bound = g.vertices[i].bound > bound ? g.vertices[i].bound : bound;
        }
        assert_true(diameter_of(&g) < bound);
    }
    assert_true(not_planar > 200);
}

static void a_path_takes_two_colours_and_a_clique_all(void **state) {
    (void)state;
    graph path = {.count = 30}, clique = {.count = 8};
    for (int i = 1; i < path.count; i++) {
        join(&path, i - 1, i);
    }
    for (int i = 0; i < clique.count; i++) {
        for (int j = 0; j < i; j++) {
            join(&clique, i, j);
        }
    }
    colour(&path);
    colour(&clique);
    assert_int_equal(diameter_of(&path), 1);
    assert_int_equal(diameter_of(&clique), 7);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_graphs_are_oriented_without_a_cycle),
        cmocka_unit_test(a_path_takes_two_colours_and_a_clique_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
