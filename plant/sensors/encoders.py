"""Gimbal encoders and tachometers."""

from fsw.messages import CmgReading
from plant.messages import CmgState
from plant.sensors.errors import measured
from scheduler import Each, Module, Random, param, reads, state, writes


class NoisyCmgSensor(Module):
    """A `CmgSensor` with bias, white noise and quantisation. An encoder's bias is its mounting."""

    angle_noise: float = param("rad", "Of the gimbals", default=0.0, ge=0)
    angle_bias: Each[float] = param("rad", default=0.0, per="cmgs")
    angle_resolution: float = param("rad", default=0.0, ge=0)
    rate_noise: float = param("rad/s", "Of the gimbals", default=0.0, ge=0)
    rate_bias: Each[float] = param("rad/s", default=0.0, per="cmgs")
    rate_resolution: float = param("rad/s", default=0.0, ge=0)
    speed_noise: float = param("rad/s", "Of the wheels", default=0.0, ge=0)
    speed_bias: Each[float] = param("rad/s", default=0.0, per="cmgs")
    speed_resolution: float = param("rad/s", default=0.0, ge=0)

    truth: CmgState = reads()
    reading: CmgReading = writes()
    random: Random = state()

    def step(self, t: float, dt: float) -> None:
        angles = self.truth.gimbal_angle + self.angle_bias
        rates = self.truth.gimbal_rate + self.rate_bias
        speeds = self.truth.wheel_speed + self.speed_bias
        self.reading.gimbal_angle = self.read(angles, self.angle_noise, self.angle_resolution)
        self.reading.gimbal_rate = self.read(rates, self.rate_noise, self.rate_resolution)
        self.reading.wheel_speed = self.read(speeds, self.speed_noise, self.speed_resolution)

    def read(self, values: Each[float], noise: float, resolution: float) -> Each[float]:
        for unit in range(len(values)):
            values = values.replace(unit, measured(values[unit], noise, resolution, self.random))
        return values
