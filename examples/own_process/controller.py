from fswsim.client import serve


def control(module, t, dt):
    kp, kd = module["kp_x_x"], module["kd_x_x"]
    errors = zip(module["error.attitude"], module["error.rate"], strict=True)
    module["command.torque"] = [-kp * angle - kd * rate for angle, rate in errors]


serve({"control": control}, stateless=True)
