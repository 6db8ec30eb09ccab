"""An episode as text or as a picture. Matplotlib is imported only when one is drawn."""

from rental_env.rendering.recorder import Recorder, check_render_mode

__all__ = ["Recorder", "check_render_mode"]
