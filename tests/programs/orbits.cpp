// The C++ that is C with trimmings.
#include <cmath>
#include <iostream>
#include "stage.h"
using namespace std;

struct Planet { float distance, size; bool ringed; };

static void advance(float &angle, const Planet &planet) { angle += 70 / planet.size; }

static void draw(void)
{
    const int count = 5;
    Planet *planets = new Planet[count];
    float angle = 0;
    for (int i = 0; i < count; ++i) {
        Planet &planet = planets[i];
        planet.distance = .7f * float(i + 1), planet.size = .4f + i % 3 * .2f, planet.ringed = i > 2;
        advance(angle, planet);
        std::cout << "planet " << i << endl;
        paint(GL_FRONT, 1, i / static_cast<float>(count), .3f);
        AT(planet.distance * cos(angle), planet.distance * sin(angle) / 2,
           glutSolidSphere(planet.size, 14, 10); if (planet.ringed) glutSolidTorus(.1, planet.size + .3, 6, 20));
    }
    delete[] planets;
}
