"""The imitation's charts and shapes."""

from tests.workbooks.addin.items import Items


class Settings:
    """Takes whatever xlwings sets on it, so that a test can look."""

    def set(self, *arguments, **settings):
        assert not isinstance(settings.get("number_format"), str), "It would be read in the user's language."
        vars(self).update(settings)


class Shapes(Items):
    def __init__(self, system):
        self.by_position = system == "macos"


class Charts(Shapes):
    def add(self, left, top, width, height, chart_type, source, plot_by, name, **options):
        chart = Chart(self, name or f"Diagramm {len(self) + 1}", source, chart_type)
        chart.left, chart.top, chart.width, chart.height = left, top, width, height
        self.append(chart)
        return chart


class Shape:
    def __init__(self, siblings, name, text=""):
        self.siblings, self.name, self.text = siblings, name, text

    def delete(self):
        self.siblings.remove(self)


class Chart(Shape):
    def __init__(self, siblings, name, source, chart_type):
        super().__init__(siblings, name)
        self.source, self.chart_type = source, chart_type
        self.legend, self.category_axis, self.value_axis = Settings(), Settings(), Settings()
        # A scatter chart takes its first column for the x values.
        self.series = Items(Settings() for _ in range(source.shape[1] - chart_type.startswith("xy")))

    def set_x_axis_values(self, cells):
        self.x = cells
