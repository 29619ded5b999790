"""`lsbatch conserved`"""

from lsbatch.cli.model_options import with_model_options
from lsbatch.cli.view_options import PairSource, RegionOption
from lsbatch.model import ModelOptions


@with_model_options
def conserved(
    source: PairSource, region: RegionOption = None, *, model_options: ModelOptions
) -> None:
    """List the helices that two sequences share. The table is TSV when piped.

    Example: lsbatch conserved results SRP_human SRP_Xenopus --region 100-250
    """
    from lsbatch.views.helix_table import print_helices
    from lsbatch.views.region import parse_region
    from lsbatch.views.sources import load_pair

    stretch = parse_region(region)
    print_helices(load_pair(source, model_options), stretch)
