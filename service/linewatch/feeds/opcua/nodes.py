"""The feed's own namespace, and the making and unmaking of its nodes."""

from asyncua import Server, ua

NAMESPACE = "urn:linewatch:monitor"
ROOT = "Linewatch"


class Nodes:
    """A node is known by its path under `Linewatch`, which is also its id: `s=Elements/north/k`."""

    def __init__(self, server: Server, index: int) -> None:
        self._server = server
        self._index = index

    def id(self, *path: str) -> ua.NodeId:
        names = (name.replace("%", "%25").replace("/", "%2F") for name in path)
        return ua.NodeId("/".join(names) or ROOT, self._index)

    def add_object(self, *path: str, of_type: int = ua.ObjectIds.FolderType, standard: bool = False) -> None:
        """`standard` is for a component that OPC UA itself names."""
        reference = ua.ObjectIds.HasComponent if standard else ua.ObjectIds.Organizes
        self._add(path, ua.NodeClass.Object, of_type, reference, ua.ObjectAttributes(), 0 if standard else self._index)

    def add_variable(self, *path: str, of_type: ua.VariantType, description: str) -> None:
        attributes = ua.VariableAttributes(
            Description=ua.LocalizedText(description),
            DataType=ua.NodeId(of_type.value),
            ValueRank=ua.ValueRank.Scalar,
            AccessLevel=ua.AccessLevel.CurrentRead.mask,
            UserAccessLevel=ua.AccessLevel.CurrentRead.mask,
        )
        variable_type, reference = ua.ObjectIds.BaseDataVariableType, ua.ObjectIds.HasComponent
        self._add(path, ua.NodeClass.Variable, variable_type, reference, attributes, self._index)

    def add_method(self, *path: str, method: int) -> None:
        """Give the object at `path` one of the standard's methods."""
        item = ua.AddReferencesItem(
            SourceNodeId=self.id(*path),
            ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasComponent),
            IsForward=True,
            TargetNodeId=ua.NodeId(method),
            TargetNodeClass=ua.NodeClass.Method,
        )
        self._server.iserver.node_mgt_service.add_references([item])[0].check()

    def remove(self, *path: str) -> None:
        # Left to find the references to a node itself, asyncua searches the whole address space.
        node_id, space = self.id(*path), self._server.iserver.aspace
        parent = space[self.id(*path[:-1])]
        parent.references = [reference for reference in parent.references if reference.NodeId != node_id]
        del space[node_id]

    async def write(self, *path: str, value: ua.DataValue) -> None:
        await self._server.write_attribute_value(self.id(*path), value)

    def _add(
        self,
        path: tuple[str, ...],
        node_class: ua.NodeClass,
        of_type: int,
        reference: int,
        attributes: ua.ObjectAttributes | ua.VariableAttributes,
        index: int,
    ) -> None:
        name = path[-1] if path else ROOT
        attributes.DisplayName = ua.LocalizedText(name)
        item = ua.AddNodesItem(
            ParentNodeId=self.id(*path[:-1]) if path else ua.NodeId(ua.ObjectIds.ObjectsFolder),
            ReferenceTypeId=ua.NodeId(reference),
            RequestedNewNodeId=self.id(*path),
            BrowseName=ua.QualifiedName(name, index),
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(of_type),
        )
        self._server.iserver.node_mgt_service.add_nodes([item])[0].StatusCode.check()
