"""Passing a named tuple between kernels by address.

numba passes every member of every array in a tuple as an argument of its own. For the search's
workspace that is hundreds of words a call, which costs more than the recursion itself.
"""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _MemberTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        member = reference.target[reference.target.fields.index(name)]
        return _Reference(member) if isinstance(member, BaseNamedTuple) else member


@lower_getattr_generic(_Reference)
def _load_member(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(reference.target[index], BaseNamedTuple):
        return address
    return impl_ret_borrowed(context, builder, reference.target[index], builder.load(address))


@intrinsic
def by_reference(_typing: Any, target: Any) -> Any:
    """A stand-in that reads like the tuple, as do the tuples inside it.

    It owns nothing: the caller must ``keep_alive`` a tuple that it made itself.
    """

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), generate


@intrinsic
def keep_alive(_typing: Any, target: Any) -> Any:
    """Count as a use, since numba frees a value's arrays straight after its last one."""
    return types.none(target), lambda context, *_: context.get_dummy_value()
