/* The law of QuaternionFeedback, T = -Kp e - Kd (w - w_ref) - Ki integral(e), with its limits and
 * its feed-forward. */
#include "controller.h"

#include <math.h>

typedef fswsim_Vector Vector;
typedef fswsim_Matrix Matrix;

static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector scaled(Vector a, double k) { return (Vector){a.x * k, a.y * k, a.z * k}; }
static Vector times(Matrix m, Vector v) { return (Vector){dot(m.x, v), dot(m.y, v), dot(m.z, v)}; }

static Vector cross(Vector a, Vector b) {
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static Vector at_most(Vector v, double length) {
    return dot(v, v) > length * length ? scaled(v, length / sqrt(dot(v, v))) : v;
}

static Vector solve(Matrix m, Vector b) {
    Vector x = cross(m.y, m.z), y = cross(m.z, m.x), z = cross(m.x, m.y);
    return scaled(plus(plus(scaled(x, b.x), scaled(y, b.y)), scaled(z, b.z)), 1 / dot(m.x, x));
}

void QuaternionFeedback_step(QuaternionFeedback *self, double t, double dt) {
    const fswsim_AttitudeError *error = &self->error;
    (void)t;
    if (self->header.starting) self->integral = (Vector){0, 0, 0};

    Vector spring = times(self->kp, error->attitude);
    if (self->max_rate < INFINITY)
        spring = times(self->kd, at_most(solve(self->kd, spring), self->max_rate));
    Vector torque = scaled(plus(plus(spring, times(self->kd, error->rate)), self->integral), -1);
    if (self->feed_forward) {
        Vector w = plus(error->rate, error->reference_rate);
        Vector momentum = plus(times(self->inertia, w), self->stored.momentum);
        Vector inertial = times(self->inertia, error->reference_acceleration);
        torque = plus(torque, plus(inertial, cross(w, momentum)));
    }
    self->command.torque = at_most(torque, self->max_torque);
    FSWSIM_PUBLISH(self->command);

    Vector gained = scaled(times(self->ki, error->attitude), dt);
    self->integral = at_most(plus(self->integral, gained), self->integral_limit);
}
