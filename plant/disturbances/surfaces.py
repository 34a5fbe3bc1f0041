"""Drag and solar pressure, on a sphere or on flat panels."""

import numpy as np

from fsw.maths import ZERO, Vector
from fsw.maths.linear import row_vector
from fsw.models.directions import check_direction
from plant.constants import LIGHT_SPEED
from plant.messages import Airflow, AttitudeState, Force, Illumination, OrbitState, Torque
from scheduler import Array, Group, InputError, Module, param, reads, table, writes

_NORMAL, _CENTRE, _AREA, _SPECULAR, _DIFFUSE = 0, 3, 6, 7, 8


class _Drag(Module):
    drag_coefficient: float = param("", "Cd, on the area that meets the flow", default=2.2, gt=0)
    air: Airflow = reads()
    orbit: OrbitState = reads(
        "It must exist, but is not read: the flow comes from `air`, whose writer follows the orbit"
    )
    force: Force = writes()

    def pressure(self) -> Vector:
        """The force on a unit of area that faces the flow, in inertial axes."""
        flow = self.air.velocity
        return 0.5 * self.drag_coefficient * self.air.density * flow.norm() * flow


class Drag(_Drag):
    """Drag on a sphere: F = rho Cd A |u| u / 2, with u the flow.

    Cd and the area are constant, and there is no lift and no torque. For those of an attitude, take
    `PanelDrag` or `Shape`.
    """

    area: float = param("m^2", "The cross-section", gt=0)

    def derivatives(self, t: float) -> None:
        self.force.inertial = self.area * self.pressure()


class SolarPressure(Module):
    """Solar radiation pressure (SRP) on a sphere: F = -Cr A (flux / c) s, with s towards the Sun.

    It gives no torque. Albedo, the Earth's infrared and the spacecraft's own heat do not push.
    """

    area: float = param("m^2", "The cross-section", gt=0)
    reflectivity: float = param("", "Cr; 1 for a black body", default=1.3, ge=0)
    light: Illumination = reads()
    force: Force = writes()

    def derivatives(self, t: float) -> None:
        pressure = self.light.flux * self.light.lit / LIGHT_SPEED
        self.force.inertial = -self.reflectivity * self.area * pressure * self.light.direction


class Panel(Group):
    """One side of a flat surface. Light that it does not reflect is absorbed."""

    area: float = param("m^2", "Of this side; give the back as a panel of its own", gt=0)
    normal: Vector = param("", "Outwards, in body axes")
    centre: Vector = param("m", "From the origin", default=ZERO)
    specular: float = param("", "The share reflected as by a mirror", default=0.0, ge=0)
    diffuse: float = param("", "The share scattered", default=0.0, ge=0)

    def validate(self) -> None:
        check_direction(self.normal, "normal")
        if self.specular + self.diffuse > 1 + 1e-12:
            raise InputError("specular and diffuse cannot add up to more than 1")


class _Panels(Module):
    panels: list[Panel] = param("", "None shades another")
    centre_of_mass: Vector = param("m", "The body's", default=ZERO, takes="centre_of_mass")
    attitude: AttitudeState = reads()
    force: Force = writes()
    torque: Torque = writes()

    rows: Array = table(dims=2)

    def setup(self) -> None:
        if not self.panels:
            raise InputError("give at least one", ("panels",))
        placed = ((p, p.centre - self.centre_of_mass) for p in self.panels)
        self.rows = np.array(
            [(*p.normal.unit(), *arm, p.area, p.specular, p.diffuse) for p, arm in placed]
        )


class PanelDrag(_Panels, _Drag):
    """Force and torque of the air on flat panels, each of which stops the flow that meets it.

        F = sum rho Cd A max(0, -n . u) u / 2, with u the flow

    The force lies along the flow, so there is no lift. No panel shades another; `Shape` has
    shading.
    """

    def derivatives(self, t: float) -> None:
        pressure, rows = self.pressure(), self.rows
        flow = self.attitude.q.unrotate(pressure)
        upwind = -flow.unit() if flow @ flow > 0 else ZERO
        area, moment = 0.0, ZERO
        for panel in range(len(rows)):
            facing = rows[panel, _AREA] * max(0.0, row_vector(rows, panel, _NORMAL) @ upwind)
            area, moment = area + facing, moment + facing * row_vector(rows, panel, _CENTRE)
        self.force.inertial, self.torque.body = area * pressure, moment.cross(flow)


class PanelSolarPressure(_Panels):
    """Force and torque of sunlight on flat panels. With s the direction to the Sun and k = n . s,

        F = -(flux / c) sum A max(0, k) ((1 - specular) s + 2 (specular k + diffuse / 3) n)

    No panel shades another, and absorbed light is not radiated again. `Shape` has shading.
    """

    light: Illumination = reads()

    def derivatives(self, t: float) -> None:
        sun, rows = self.attitude.q.unrotate(self.light.direction), self.rows
        pressure = self.light.flux * self.light.lit / LIGHT_SPEED
        force, torque = ZERO, ZERO
        for panel in range(len(rows)):
            normal = row_vector(rows, panel, _NORMAL)
            cosine = normal @ sun
            if cosine > 0:
                specular, diffuse = rows[panel, _SPECULAR], rows[panel, _DIFFUSE]
                push = (1.0 - specular) * sun + 2.0 * (specular * cosine + diffuse / 3.0) * normal
                push *= -pressure * rows[panel, _AREA] * cosine
                force, torque = force + push, torque + row_vector(rows, panel, _CENTRE).cross(push)
        self.force.inertial, self.torque.body = self.attitude.q.rotate(force), torque
