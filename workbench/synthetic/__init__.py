"""Earth models, and the elastic modeller that shoots lines over them."""

from workbench.synthetic.earth import Layer, layered_earth, true_statics
from workbench.synthetic.elastic import Recording, model_shots

__all__ = ["Layer", "Recording", "layered_earth", "model_shots", "true_statics"]
