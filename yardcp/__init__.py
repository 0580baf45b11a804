from yardcp.files.examples import example
from yardcp.model.instance import Batch, Closure, Instance
from yardcp.model.yard import Resource, Route, Step, Yard
