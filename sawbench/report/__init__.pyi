from .design import design_report as design_report
from .plots.overview import response_png as response_png
