/* SHOW gives a number, which must be the same when compiled and when interpreted. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SQUARE(x) ((x) * (x))
#define TWICE(f, x) f(f(x))
#define JOIN(a, b) a##b
#define TEXT(x) #x
#define FIRST(x, ...) x
#define COUNT(array) (sizeof array / sizeof *(array))
#define self self
#if defined(GL_VERSION_1_1) && !defined NOWHERE && SQUARE(3) == 9 && NOWHERE + 1
#define BRANCH 1
#elif 1
#define BRANCH 2
#endif

typedef enum { RED, GREEN = 5, BLUE } Color;
typedef float Vector[3];
typedef struct node { int value; struct node *next; } Node;
typedef double (*Curve)(double);
struct mixed { char tag; double weight; short pair[2]; union { float real; unsigned bits; }; };
struct point { float x, y; } origin, corners[] = {{1, 2}, 3, 4, [3] = {.y = 9}};
static int grid[2][3] = {{1, 2}, {4}}, later;
static const char *words[] = {"one", "two" "\x41\101\n"};
static int later = 7;
static int later;
typedef enum { false, true } bool;
typedef float GLfloat;

static int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
static int depth(int n) { if (n) { for (;;) { return 1 + depth(n - 1); } } return 0; }
static int counter(void) { static int calls = 10; return calls++; }
static double half(double x) { return x / 2; }
static struct point moved(struct point p) { p.x += 1; return p; }
static void scale(Vector v, float by) { for (float *p = v; p < v + 3;) *p++ *= by; }
static int ascending(const void *a, const void *b) { return *(const int *) a - *(const int *) b; }
static float old_style(a, b) int a; float *b; { return a + *b; }
static int corner(int rows[][3]) { return rows[1][0]; }

static int chosen(int key)
{
    int sum = 0;
    switch (key) {
    case 'a': sum += 1;
    case BLUE: sum += 10; break;
    default: sum += 100;
    case -1: { sum += 1000; }
    }
    return sum;
}

static void numbers(void)
{
    unsigned char byte = 250;
    unsigned whole = 1;
    float single = 0.1f, sum = 0;
    int i, self = 3, JOIN(x, 1) = 4;
    SHOW(-7 / 2); SHOW(-7 % 3); SHOW(7 / 2 * 2.0); SHOW(1 << 31); SHOW(-8 >> 1); SHOW(~5 & 0xff ^ 010 | 64);
    SHOW(byte + 10); SHOW(byte += 10); SHOW(whole - 2); SHOW(-1 < whole); SHOW(-1L < whole); SHOW(-whole);
    SHOW((char) 200); SHOW((short) 70000); SHOW((int) -2.9); SHOW(0xFFFFFFFF + 1); SHOW(4294967295 + 1);
    SHOW(single); SHOW(single * 3); SHOW(single * 3.0); SHOW(single == 0.1); SHOW(16777217 + 0.f);
    SHOW(1 / 0.0 > 1e308); SHOW(sqrt(-1.) != sqrt(-1.)); SHOW(1 ? 1 : 2.5); SHOW(!single); SHOW('a' + '\n');
    for (i = 0; sum < 1; i++) sum += single;
    SHOW(i); SHOW(sum); SHOW(i *= 1.55); SHOW(i--); SHOW(--i); SHOW((i = 2, i + 1));
    SHOW(0 && i++); SHOW(1 || i++); SHOW(i); SHOW(self + x1); SHOW(TWICE(SQUARE, 1 + 1));
    SHOW(BRANCH); SHOW(FIRST(1, 2, 3)); SHOW(sizeof TEXT(a + "b")); SHOW(BLUE); SHOW(sizeof(long));
    SHOW(atan2(1, -2)); SHOW(pow(2, .5)); SHOW(fmod(-7, 2.5)); SHOW(floor(-.5)); SHOW(round(2.5));
    SHOW(sqrtf(2)); SHOW(abs(-3)); SHOW(M_PI);
    SHOW(rand()); SHOW(rand()); srand(77); SHOW(rand() / (float) RAND_MAX); srand48(5); SHOW(drand48());
}

static void memory(void)
{
    Vector v = {1, 2};
    struct mixed mixed = {'m', 2.5, {3, 4}};
    struct point a = {1, 2}, b = a, *p = &b;
    Node *list = NULL;
    Curve curves[] = {half, cos};
    int order[] = {5, 1, 4}, n = 4, major, minor, (*row)[3] = grid;
    int varying[n];
    float **rows = malloc(2 * sizeof(float *));
    int products[] = {later * n, later * later};
    bool yes = true;
    char text[32] = "ab";
    scale(v, 2); SHOW(v[1] + v[2]); SHOW(1[v]); SHOW(&v[2] - v); SHOW(sizeof varying);
    p->y = 5; SHOW(a.y); SHOW(moved(b).x); SHOW(b.x); SHOW((*p).y); SHOW(origin.x);
    SHOW(COUNT(corners)); SHOW(corners[1].y); SHOW(corners[3].y); SHOW(sizeof mixed); SHOW(mixed.pair[1]);
    mixed.real = 1; SHOW(mixed.bits); SHOW(((unsigned char *) &mixed.real)[3]);
    SHOW(row[1][0]); SHOW(*(*(grid + 0) + 1)); SHOW(corner(grid)); SHOW(products[0] + yes);
    for (int i = 0; i < 3; i++) { Node *node = malloc(sizeof *node); *node = (Node){i, list}; list = node; }
    SHOW(list->next->value); SHOW(!list->next->next->next); free(list);
    rows[1] = calloc(2, sizeof(float)); rows[1][1] = 3; rows[1] = realloc(rows[1], 64); SHOW(rows[1][1]);
    SHOW(curves[0](3)); SHOW((*curves[1])(0)); SHOW(old_style(2, v));
    qsort(order, 3, sizeof(int), ascending); SHOW(order[0] * 100 + order[1] * 10 + order[2]);
    memcpy(varying, order, sizeof order); memset(order, 0, 4); SHOW(varying[0] + order[0]);
    SHOW(strlen(words[1])); SHOW(words[1][4]); SHOW(strcmp(strcat(text, "c"), "abc")); SHOW(text[20]);
    SHOW(sprintf(text, "%d.%02d %s %.1f", 3, 7, "x", .25f)); SHOW(atof(text)); SHOW(strchr(text, 'x') - text);
    SHOW(sscanf(text, "%d.%d", &major, &minor)); SHOW(major * 10 + minor);
}

static void flow(void)
{
    int total = 0, i = 0;
    do { if (++i % 2) continue; total += i; } while (i < 6);
    while (1) { for (int i = 9;; i++) if (i > 10) break; if (i++ > 7) break; }
again:
    if (total < 100) { total *= 2; goto again; }
    for (;;) for (;;) goto out;
out:
    SHOW(total); SHOW(i); SHOW(factorial(13)); SHOW(depth(900)); counter(); SHOW(counter());
    SHOW(chosen('a')); SHOW(chosen(BLUE)); SHOW(chosen(0)); SHOW(chosen(-1));
    if (i == 1) SHOW(1); else if (i == 2) SHOW(2); else if (i) if (!i) SHOW(3); else SHOW(4);
}

static void show_all(void) { numbers(); memory(); flow(); }
