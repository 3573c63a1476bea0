"""Direct binary search with the printer model inside its cost (Baqai, Taylor and Allebach)."""



from firmware_sim.arrays import Ink
from firmware_sim.eye import DEFAULT_DISTANCE_IN
from firmware_sim.halftoning.diffusion import ModelDiffusion
from firmware_sim.halftoning.method import Job, Method


class Dbs(Method):
    distance_in: float = DEFAULT_DISTANCE_IN

    def halftone(self, job: Job) -> Ink:
        return ModelDiffusion().halftone(job)
