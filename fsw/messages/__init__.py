"""Sensor readings, actuator commands, and what flight modules tell each other."""

from fsw.messages.attitude import AttitudeError as AttitudeError
from fsw.messages.attitude import AttitudeEstimate as AttitudeEstimate
from fsw.messages.attitude import AttitudeReference as AttitudeReference
from fsw.messages.attitude import SlewPhase as SlewPhase
from fsw.messages.attitude import StoredMomentum as StoredMomentum
from fsw.messages.attitude import TorqueCommand as TorqueCommand
from fsw.messages.cmg import CmgCommand as CmgCommand
from fsw.messages.cmg import CmgMotorCommand as CmgMotorCommand
from fsw.messages.cmg import CmgReading as CmgReading
from fsw.messages.cmg import SteeringStatus as SteeringStatus
from fsw.messages.orbit import OrbitEstimate as OrbitEstimate
