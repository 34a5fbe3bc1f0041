"""Drag, solar pressure and solar power from one description of the outside."""

from fsw.maths import ZERO, Vector
from plant.constants import LIGHT_SPEED
from plant.disturbances.geometry import Geometry
from plant.disturbances.shading import AREA, CELLS, MOMENT, PUSH, TWIST, Exposure
from plant.messages import Airflow, AttitudeState, Force, Illumination, PowerSupply, Torque
from plant.power.arrays import RATED_FLUX
from scheduler import Module, param, reads, state, writes


class Shape(Geometry, Module):
    """A box with wings, or a list of faces: its drag, its solar pressure and its cells' power.

    The laws are those of `PanelDrag`, `PanelSolarPressure` and `SolarArray`, over the part of each
    face that no other hides from the flow or the Sun. Those parts are found by rays before the
    flight, for directions up to 3.6 degrees apart, and are good to about 1 % of a face.

    Cells give power in proportion to their lit area, though a real string in partial shade gives
    less. They gain nothing from albedo. Nothing is reflected twice, and wings do not move.
    """

    drag_coefficient: float = param("", "On the area that meets the flow", default=2.2, gt=0)
    centre_of_mass: Vector = param(
        "m", "From the body's origin; torques are about it", default=ZERO, takes="centre_of_mass"
    )

    attitude: AttitudeState = reads()
    light: Illumination = reads()
    air: Airflow = reads("Without it there is no drag", optional=True)
    force: Force = writes()
    torque: Torque = writes()
    supply: PowerSupply = writes()

    exposure: Exposure = state()

    def setup(self) -> None:
        self.exposure.cover(self.polygons())

    def step(self, t: float, dt: float) -> None:
        light = self.light
        cells = self.exposure.look_up(self.attitude.q.unrotate(light.direction), CELLS).x
        self.supply.power = cells * light.flux / RATED_FLUX * light.lit
        self.derivatives(t)

    def derivatives(self, t: float) -> None:
        q, light, air, exposure = self.attitude.q, self.light, self.air, self.exposure
        force, torque = ZERO, ZERO
        if light.lit > 0:
            sun, pressure = q.unrotate(light.direction), light.flux * light.lit / LIGHT_SPEED
            force = pressure * exposure.look_up(sun, PUSH)
            torque = pressure * exposure.look_up(sun, TWIST)
        flow = q.unrotate(air.velocity)
        if air.density * flow.norm() > 0:
            upwind = -flow.unit()
            drag = 0.5 * self.drag_coefficient * air.density * flow.norm() * flow
            force += exposure.look_up(upwind, AREA).x * drag
            torque += exposure.look_up(upwind, MOMENT).cross(drag)
        self.force.inertial = q.rotate(force)
        self.torque.body = torque - self.centre_of_mass.cross(force)
