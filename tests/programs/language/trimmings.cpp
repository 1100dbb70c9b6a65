// SHOW gives a number, which must be the same when compiled and when interpreted.
#include <algorithm>
#include <cmath>
#include <iostream>
using namespace std;
using std::swap;

namespace sizes { const int ROWS = 3; constexpr float STEP = 0.5f; }
extern "C" { static int plain(int x) { return x + 1; } }
enum Mode { OFF, ON };
struct Vec { float x, y; };
struct Link { Vec at; Link *next; };

static void grow(Vec &v, const float &by) { v.x *= by; }
static void point(int *&pointer, int &target) { pointer = &target; }
static float &larger(Vec &v) { if (v.x > v.y) return v.x; return v.y; }
static int kind(int) { return 1; }
static int kind(double) { return 2; }
static int kind(int, int) { return 3; }
static int kind(const Vec &) { return 4; }
static float shifted(float x, float by = 2, int times = 1 + 2) { return x + by * times; }

static void show_all()
{
    Vec v = {1, 2}, zero{};
    bool flag = 5;
    int number{4}, other = 9, *pointer = nullptr;
    int &alias = number, &second = other;
    float table[sizes::ROWS][2] = {};
    float(*rows)[2] = new float[number][2];
    Link *link = new Link();
    Vec **many = new Vec *[2];
    int *one = new int(6);
    Mode mode = ON;
    auto twice = sizes::STEP * 2;
    grow(v, 3); SHOW(v.x); larger(v) = 7; SHOW(v.x); SHOW(zero.y);
    alias++; point(pointer, second); *pointer += 1; SHOW(number); SHOW(other);
    swap(number, other); SHOW(alias); SHOW(flag + true); SHOW(sizeof table); SHOW(mode); SHOW(twice);
    rows[3][1] = 8; many[1] = &link->at; many[1]->y = rows[3][1]; SHOW(link->at.y); SHOW(*one);
    SHOW(kind(1)); SHOW(kind(1.f)); SHOW(kind(1, 2)); SHOW(kind(v)); SHOW(::plain(1));
    SHOW(shifted(1)); SHOW(shifted(1, 1)); SHOW(shifted(1, 1, 1));
    SHOW(float(number) / 4); SHOW(static_cast<int>(v.x / 2) * 2); SHOW(abs(-1.5)); SHOW(std::max(2.5, 1.));
    cerr << "" << (number++ ? "" : "") << flush;
    SHOW(number); SHOW(flag and not (number == 0 or other == 0));
    delete link;
    delete[] rows;
}
