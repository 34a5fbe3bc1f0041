"""The truth's own messages, which flight software cannot import."""

from plant.messages.cmg import CmgAcceleration as CmgAcceleration
from plant.messages.cmg import CmgMotorState as CmgMotorState
from plant.messages.cmg import CmgState as CmgState
from plant.messages.motion import AttitudeState as AttitudeState
from plant.messages.motion import Force as Force
from plant.messages.motion import MassFlow as MassFlow
from plant.messages.motion import OrbitState as OrbitState
from plant.messages.motion import Rotors as Rotors
from plant.messages.motion import Torque as Torque
from plant.messages.power import PowerDraw as PowerDraw
