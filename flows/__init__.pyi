from r1r1core import *  # noqa: F403
from r1r1core import __version__ as __version__

from . import cli as cli
from .pipelines import reprocess as reprocess
from .pipelines import run as run
