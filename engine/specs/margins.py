def measure_margin(spec, design, experiment):
    raise NotImplementedError
