from .catalogue import STUDIES as STUDIES
from .catalogue import init_study as init_study
from .catalogue import register_study as register_study
from .catalogue import run_study as run_study
from .report import Report as Report
from .settings import Section as Section
from .settings import StudyFile as StudyFile
from .sources import Data as Data
